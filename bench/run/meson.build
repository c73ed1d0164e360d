sources += files(
  'disk_port.c',
  'ffsb.c',
  'fio_job.c',
  'fio_synthetic.c',
  'player.c',
  'postmark.c',
  'run.c',
  'runners.c',
  'tree.c',
)
