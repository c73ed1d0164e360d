tests += files(
  'test_commands.c',
  'test_install.c',
  'test_limits.c',
  'test_manual.c',
  'test_report.c',
)
