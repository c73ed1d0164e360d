sources += files(
  'attach.c',
  'client.c',
  'mount.c',
  'probe.c',
  'table.c',
)
