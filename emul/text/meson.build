sources += files(
  'csv.c',
  'files.c',
  'json.c',
  'result.c',
  'text.c',
  'trace_csv.c',
)
