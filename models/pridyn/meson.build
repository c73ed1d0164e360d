sources += files(
  'latency.c',
  'priorities.c',
)
