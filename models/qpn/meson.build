sources += files(
  'mixes.c',
  'overlap.c',
  'qpme.c',
  'qpn.c',
  'storage.c',
  'weights.c',
  'xml.c',
)
