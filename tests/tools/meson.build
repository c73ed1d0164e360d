tests += files(
  'test_commands.c',
  'test_install.c',
  'test_report.c',
)
