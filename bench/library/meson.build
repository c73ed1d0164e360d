library_sources += files('testbed.c')
