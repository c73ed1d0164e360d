sources += files(
  'equivalent.c',
  'file_work.c',
  'load.c',
  'pattern.c',
  'replay.c',
  'stream.c',
  'synthetic.c',
  'warm.c',
)
