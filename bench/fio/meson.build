sources += files(
  'point.c',
  'report.c',
)
