sources += files(
  'loop.c',
  'process.c',
  'signals.c',
)

subdir('daemon')
subdir('mount')
subdir('store')
subdir('tree')
