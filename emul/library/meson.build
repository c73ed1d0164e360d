sources += files('plugins.c')
library_sources += files(
  'call.c',
  'drive.c',
  'host.c',
  'registration.c',
  'scheduler.c',
)
