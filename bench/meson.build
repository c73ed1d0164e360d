sources += files(
  'parallel.c',
  'progress.c',
  'simulate.c',
)

subdir('fio')
subdir('run')
subdir('trace')
subdir('validate')
subdir('workload')
