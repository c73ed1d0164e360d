tests += files(
  'test_consolidate.c',
  'test_markovian.c',
  'test_predictors.c',
  'test_solvers.c',
)
