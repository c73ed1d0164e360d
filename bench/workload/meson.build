sources += files(
  'load.c',
  'pattern.c',
  'synthetic.c',
  'warm.c',
)
