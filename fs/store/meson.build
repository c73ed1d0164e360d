sources += files(
  'blob.c',
  'file.c',
  'folder.c',
  'memory.c',
  'store.c',
)
