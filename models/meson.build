sources += files(
  'limits.c',
  'measurements.c',
  'predictor.c',
)

subdir('basil')
subdir('consolidate')
subdir('markovian')
subdir('pcos')
subdir('pridyn')
subdir('qpn')
subdir('queueing')
subdir('solvers')
subdir('stats')
