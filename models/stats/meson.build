sources += files(
  'kriging.c',
  'regression.c',
  'summary.c',
)
