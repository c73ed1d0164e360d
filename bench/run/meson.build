sources += files(
  'disk_port.c',
  'fio_synthetic.c',
  'player.c',
  'run.c',
  'runners.c',
)
