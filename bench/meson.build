sources += files(
  'doubts.c',
  'parallel.c',
  'progress.c',
  'ready.c',
  'simulate.c',
)

subdir('deadlines')
subdir('ffsb')
subdir('fio')
subdir('fit')
subdir('place')
subdir('postmark')
subdir('run')
subdir('sweep')
subdir('trace')
subdir('validate')
subdir('workload')
