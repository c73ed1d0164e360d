sources += files(
  'findings.c',
  'result.c',
  'table.c',
)
