sources += files(
  'mount_site.c',
  'place.c',
  'scenario_site.c',
  'table_site.c',
)
