sources += files(
  'parallel.c',
  'progress.c',
  'simulate.c',
)

subdir('fio')
subdir('trace')
subdir('validate')
subdir('workload')
