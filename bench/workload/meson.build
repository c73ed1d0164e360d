sources += files(
  'file_work.c',
  'load.c',
  'pattern.c',
  'replay.c',
  'stream.c',
  'synthetic.c',
  'twin.c',
  'warm.c',
)
