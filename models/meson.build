sources += files(
  'measurements.c',
  'predictor.c',
)

subdir('qpn')
subdir('queueing')
subdir('solvers')
subdir('stats')
