sources += files(
  'plan.c',
  'profile.c',
  'profile_check.c',
  'report.c',
  'twin.c',
)
