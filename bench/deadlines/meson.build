sources += files(
  'admission.c',
  'admit.c',
  'learner.c',
  'makespan.c',
  'steward.c',
)
