sources += files(
  'advice.c',
  'balance.c',
  'basil.c',
  'equation.c',
  'modeler.c',
  'outlook.c',
  'plan.c',
  'pod.c',
  'pod_csv.c',
  'throughput.c',
)
