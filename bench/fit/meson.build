sources += files(
  'fio_reference.c',
  'fit.c',
  'loaded_trace.c',
  'parameters.c',
  'reference.c',
  'search.c',
  'trace_reference.c',
)
