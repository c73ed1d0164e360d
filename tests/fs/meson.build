tests += files(
  'test_attach.c',
  'test_ctl.c',
  'test_daemon.c',
  'test_disk.c',
  'test_distortions.c',
  'test_hostile.c',
  'test_posix.c',
  'test_races.c',
  'test_tree.c',
)
