sources += files(
  'consolidation.c',
  'findings.c',
  'json.c',
  'key_sections.c',
  'result.c',
  'table.c',
  'watch.c',
)
