sources += files(
  'cfq.c',
  'config.c',
  'fifo.c',
  'merger.c',
  'sfq.c',
  'vmm.c',
)
