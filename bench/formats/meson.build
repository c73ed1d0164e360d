subdir('ffsb')
subdir('fio')
subdir('postmark')
subdir('trace')
