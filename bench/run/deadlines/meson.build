sources += files(
  'bandwidth_meter.c',
  'pridyn_controller.c',
  'stream_deadlines.c',
)
