tests += files(
  'test_benchmarks.c',
  'test_deadlines.c',
  'test_fit.c',
  'test_sweep.c',
  'test_testbeds.c',
  'test_warnings.c',
  'test_workloads.c',
)

subdir('trace')
