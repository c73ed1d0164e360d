tests += files(
  'test_commands.c',
)
