sources += files(
  'advice.c',
  'balance.c',
  'basil.c',
  'equation.c',
  'modeler.c',
  'plan.c',
  'pod.c',
  'pod_csv.c',
  'throughput.c',
  'throughput_model.c',
)
