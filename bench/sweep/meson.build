sources += files(
  'demands.c',
  'design.c',
  'import.c',
  'join.c',
  'journal.c',
  'measure.c',
  'sweep.c',
)
