tests += files(
  'test_core.c',
  'test_csv.c',
  'test_queueing.c',
  'test_scenario.c',
  'test_stack.c',
  'test_vmm.c',
)
