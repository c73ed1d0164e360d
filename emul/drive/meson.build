sources += files(
  'drive.c',
  'fixed.c',
  'hdd.c',
  'hdd_buffer.c',
  'hdd_settings.c',
  'platters.c',
)
