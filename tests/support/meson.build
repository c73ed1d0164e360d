support = files(
  'model.c',
  'shell.c',
  'test.c',
)
