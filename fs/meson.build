sources += files(
  'loop.c',
  'prefault.c',
  'process.c',
  'scheduling.c',
  'signals.c',
  'threads.c',
  'workers.c',
)

subdir('daemon')
subdir('mount')
subdir('store')
subdir('tree')
