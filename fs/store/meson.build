sources += files(
  'folder.c',
  'memory.c',
  'store.c',
)
