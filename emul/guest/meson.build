sources += files(
  'space.c',
)
