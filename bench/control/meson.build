subdir('admission')
subdir('place')
