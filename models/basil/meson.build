sources += files(
  'advice.c',
  'balance.c',
  'basil.c',
  'cluster.c',
  'cluster_csv.c',
  'equation.c',
  'modeler.c',
  'plan.c',
  'throughput.c',
  'throughput_model.c',
)
