sources += files(
  'qpn.c',
  'queueing.c',
  'queueing_trials.c',
  'studies.c',
  'study.c',
  'testbeds.c',
)
