tests += files(
  'test_cache.c',
  'test_core.c',
  'test_csv.c',
  'test_curves.c',
  'test_hdd.c',
  'test_queueing.c',
  'test_raid.c',
  'test_scenario.c',
  'test_ssd.c',
  'test_stack.c',
  'test_steering.c',
  'test_vmm.c',
)
