sources += files(
  'inventory.c',
  'job.c',
  'keys.c',
  'node.c',
  'node_read.c',
  'node_write.c',
  'override.c',
  'scenario.c',
  'shipped.c',
  'totals.c',
  'workload.c',
)
