sources += files(
  'design.c',
  'import.c',
  'join.c',
  'journal.c',
  'measure.c',
  'question.c',
  'sweep.c',
)
