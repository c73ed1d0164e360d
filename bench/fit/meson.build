sources += files(
  'evidence.c',
  'fit.c',
  'knobs.c',
  'script.c',
  'search.c',
  'sweep_evidence.c',
  'trace_evidence.c',
)
