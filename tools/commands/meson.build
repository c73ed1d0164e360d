sources += files(
  'all.c',
  'attach.c',
  'detach.c',
  'exec.c',
  'mount.c',
  'run.c',
  'simulate.c',
  'stats.c',
  'trace_convert.c',
  'trace_stats.c',
  'umount.c',
  'validate.c',
)
