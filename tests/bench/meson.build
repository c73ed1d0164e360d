tests += files(
  'control/test_deadlines.c',
  'control/test_place.c',
  'fit/test_fit.c',
  'formats/test_trace_formats.c',
  'load/test_replay.c',
  'load/test_workloads.c',
  'run/test_benchmarks.c',
  'run/test_warnings.c',
  'studies/test_testbeds.c',
  'sweep/test_sweep.c',
)
