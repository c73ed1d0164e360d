sources += files(
  'evidence.c',
  'fit.c',
  'knobs.c',
  'relocate.c',
  'script.c',
  'search.c',
  'sweep_evidence.c',
  'trace_evidence.c',
)
