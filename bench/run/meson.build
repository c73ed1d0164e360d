sources += files(
  'builtin_client.c',
  'disk_port.c',
  'ffsb.c',
  'fio_job.c',
  'fio_synthetic.c',
  'parallel.c',
  'postmark.c',
  'progress.c',
  'real_time.c',
  'run.c',
  'runners.c',
  'scenario_edit.c',
  'stack_setup.c',
  'task_files.c',
  'virtual_time.c',
  'warnings.c',
)

subdir('deadlines')
