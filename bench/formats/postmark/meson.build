sources += files(
  'report.c',
  'script.c',
)
