sources += files(
  'equivalent.c',
  'job_file.c',
  'job_view.c',
  'measured_point.c',
  'options.c',
  'plan.c',
  'report.c',
  'rewrite.c',
  'targets.c',
  'value.c',
)
