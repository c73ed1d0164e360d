sources += files(
  'base.c',
  'error.c',
  'events.c',
  'files.c',
  'heap.c',
  'histogram.c',
  'map.c',
  'pool.c',
  'rng.c',
  'tally.c',
  'text.c',
  'units.c',
)
