tests += files(
  'test_replay.c',
  'test_trace_formats.c',
)
