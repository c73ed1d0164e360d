subdir('deadlines')
subdir('place')
