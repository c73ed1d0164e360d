sources += files(
  'cfq.c',
  'fifo.c',
  'merger.c',
  'sfq.c',
  'vmm.c',
)
