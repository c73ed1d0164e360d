tests += files(
  'test_predictors.c',
  'test_solvers.c',
)
