sources += files(
  'inode.c',
  'mirror.c',
  'mirror_load.c',
)
