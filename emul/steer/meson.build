sources += files(
  'action.c',
  'setting.c',
  'timed_events.c',
  'verbs.c',
)
