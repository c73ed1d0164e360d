tests += files(
  'test_queueing.c',
)
