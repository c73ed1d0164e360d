sources += files(
  'measurements.c',
  'predictor.c',
)

subdir('stats')
