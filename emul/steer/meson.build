sources += files(
  'action.c',
  'agenda.c',
  'setting.c',
  'verbs.c',
)
