sources += files(
  'browse.c',
  'control.c',
  'daemon.c',
  'data.c',
  'filesystem.c',
  'names.c',
  'operation.c',
  'pacer.c',
  'session.c',
  'window.c',
)
