sources += files(
  'load.c',
  'pattern.c',
  'replay.c',
  'synthetic.c',
  'warm.c',
)
