sources += files(
  'call.c',
  'help.c',
)

subdir('commands')
subdir('output')
