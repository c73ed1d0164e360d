sources += files(
  'fifo.c',
  'merger.c',
  'sfq.c',
  'vmm.c',
)
