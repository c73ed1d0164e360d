sources += files(
  'admit.c',
  'database_learner.c',
  'pcos_controller.c',
)
