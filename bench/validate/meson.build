sources += files(
  'studies.c',
  'study.c',
)
