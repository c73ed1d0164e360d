sources += files(
  'all.c',
  'simulate.c',
  'validate.c',
)
