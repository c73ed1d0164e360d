sources += files(
  'bottleneck.c',
  'extent.c',
  'hits.c',
  'network.c',
  'published.c',
  'published_fit.c',
  'queueing.c',
  'sharing.c',
  'surface.c',
)
