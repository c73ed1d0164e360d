sources += files(
  'copier.c',
  'datastore.c',
  'faults.c',
  'history.c',
  'jobs.c',
  'migration.c',
  'recorder.c',
  'series.c',
  'slow_drive.c',
  'stack.c',
  'stack_report.c',
  'throttle.c',
)
