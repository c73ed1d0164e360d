sources += files(
  'admission.c',
  'admit.c',
  'learner.c',
  'makespan.c',
  'meter.c',
  'pridyn_controller.c',
)
