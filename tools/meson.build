sources += files(
  'call.c',
  'help.c',
  'trace_input.c',
)

subdir('commands')
subdir('output')
subdir('package')
subdir('report')
