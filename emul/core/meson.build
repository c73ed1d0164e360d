sources += files(
  'base.c',
  'error.c',
  'events.c',
  'heap.c',
  'histogram.c',
  'map.c',
  'pool.c',
  'rng.c',
  'sequential.c',
  'units.c',
  'vector.c',
)
