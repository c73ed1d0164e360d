tests += files(
  'test_basil.c',
  'test_consolidate.c',
  'test_deadline_models.c',
  'test_markovian.c',
  'test_predictors.c',
  'test_solvers.c',
)
