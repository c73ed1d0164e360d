sources += files(
  'parallel.c',
  'progress.c',
  'simulate.c',
)

subdir('fio')
subdir('validate')
subdir('workload')
