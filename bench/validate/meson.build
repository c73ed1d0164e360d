sources += files(
  'consolidation.c',
  'consolidation_runs.c',
  'qpn.c',
  'queueing.c',
  'queueing_trials.c',
  'studies.c',
  'study.c',
  'testbeds.c',
)
