sources += files(
  'bottleneck.c',
  'coverage.c',
  'hits.c',
  'network.c',
  'published.c',
  'published_fit.c',
  'queueing.c',
  'sharing.c',
  'surface.c',
)
