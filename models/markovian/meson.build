sources += files(
  'markovian.c',
  'markovian_fit.c',
)
