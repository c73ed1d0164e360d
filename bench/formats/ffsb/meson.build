sources += files(
  'equivalent.c',
  'file_work.c',
  'plan.c',
  'profile.c',
  'profile_check.c',
  'report.c',
  'to_fio.c',
)
