sources += files(
  'cache.c',
  'controller.c',
  'destage.c',
  'link.c',
  'nvc.c',
  'raid.c',
  'raid_failure.c',
  'raid_parity.c',
  'staging.c',
  'streams.c',
  'vc.c',
)
