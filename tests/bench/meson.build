tests += files(
  'test_fit.c',
  'test_testbeds.c',
)
