sources += files(
  'load.c',
  'pattern.c',
  'replay.c',
  'synthetic.c',
  'twin.c',
  'warm.c',
)
