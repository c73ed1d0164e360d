sources += files(
  'from_mount.c',
  'from_scenario.c',
  'from_table.c',
  'place.c',
)
