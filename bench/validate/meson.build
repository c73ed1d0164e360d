sources += files(
  'basil.c',
  'basil_cases.c',
  'basil_grid.c',
  'basil_random.c',
  'consolidation.c',
  'consolidation_runs.c',
  'qpn.c',
  'queueing.c',
  'queueing_trials.c',
  'studies.c',
  'study.c',
  'testbeds.c',
)
