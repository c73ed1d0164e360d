sources += files(
  'all.c',
  'simulate.c',
  'trace_convert.c',
  'trace_stats.c',
  'validate.c',
)
