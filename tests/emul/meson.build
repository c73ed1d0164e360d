tests += files(
  'test_csv.c',
  'test_queueing.c',
  'test_stack.c',
  'test_vmm.c',
)
