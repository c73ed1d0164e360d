sources += files(
  'copier.c',
  'datastore.c',
  'faults.c',
  'gate.c',
  'history.c',
  'jobs.c',
  'migration.c',
  'recorder.c',
  'series.c',
  'slow_drive.c',
  'stack.c',
  'stack_report.c',
)
