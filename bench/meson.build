sources += files(
  'parallel.c',
  'progress.c',
  'simulate.c',
)

subdir('fio')
subdir('fit')
subdir('run')
subdir('trace')
subdir('validate')
subdir('workload')
