support = files(
  'model.c',
  'mounts.c',
  'shell.c',
  'test.c',
)
