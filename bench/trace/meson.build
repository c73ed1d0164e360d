sources += files(
  'disksim_validation.c',
  'fields.c',
  'formats.c',
  'own_csv.c',
  'source.c',
  'trace.c',
  'window.c',
)
