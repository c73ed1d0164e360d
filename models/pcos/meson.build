sources += files(
  'adcon.c',
  'database.c',
)
