support = files(
  'model.c',
  'mounts.c',
  'shell.c',
  'steering.c',
  'test.c',
)
