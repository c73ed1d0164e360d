sources += files(
  'choices.c',
  'completion.c',
  'man.c',
)
