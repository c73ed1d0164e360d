tests += files('test_released.c')
