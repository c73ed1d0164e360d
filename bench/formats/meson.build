subdir('ffsb')
subdir('fio')
subdir('postmark')
subdir('trace')
sources += files(
  'equivalent.c',
)
