sources += files(
  'regression.c',
  'summary.c',
)
