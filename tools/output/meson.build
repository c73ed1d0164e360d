sources += files(
  'findings.c',
  'json.c',
  'result.c',
  'table.c',
)
