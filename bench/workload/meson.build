sources += files(
  'file_work.c',
  'load.c',
  'pattern.c',
  'replay.c',
  'synthetic.c',
  'twin.c',
  'warm.c',
)
