sources += files(
  'equivalent.c',
  'job_file.c',
  'job_view.c',
  'options.c',
  'plan.c',
  'point.c',
  'report.c',
  'rewrite.c',
  'targets.c',
  'value.c',
)
