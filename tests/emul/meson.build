tests += files(
  'test_csv.c',
  'test_queueing.c',
)
