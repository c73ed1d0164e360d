sources += files(
  'drive.c',
  'fixed.c',
  'ftl.c',
  'hdd.c',
  'hdd_buffer.c',
  'hdd_heads.c',
  'hdd_settings.c',
  'platters.c',
  'ssd.c',
)
