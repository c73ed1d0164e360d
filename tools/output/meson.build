sources += files(
  'consolidation.c',
  'deadlines.c',
  'findings.c',
  'json.c',
  'key_sections.c',
  'placement.c',
  'result.c',
  'table.c',
  'watch.c',
)
