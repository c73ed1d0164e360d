sources += files(
  'load.c',
  'pattern.c',
  'replay.c',
  'stages.c',
  'stream.c',
  'synthetic.c',
  'warm.c',
)
