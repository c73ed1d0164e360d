sources += files(
  'datastore.c',
  'recorder.c',
  'stack.c',
)
