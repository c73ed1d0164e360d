sources += files(
  'batches.c',
  'marking.c',
  'mva.c',
  'net.c',
)
