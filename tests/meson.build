cmocka = dependency('cmocka', include_type: 'system', required: false)
if not cmocka.found()
  subdir_done()
endif

subdir('support')
harness = declare_dependency(
  link_with: static_library('support', support, dependencies: [diskbed, cmocka], build_by_default: false),
  dependencies: [diskbed, cmocka],
)

# Each folder adds to `tests`. A file is one program, named after it.
tests = []
subdir('emul')
subdir('models')
subdir('released')
quick_tests = tests # for tools/check --quick, except these:
slow_names = ['test_consolidate', 'test_library']
subdir('bench')
subdir('fs')
subdir('tools')

paths = import('fs')
programs = []
quick_programs = [program]
foreach file : tests
  name = paths.stem(file)
  programs += executable(name, file, dependencies: harness, link_with: examples, build_by_default: false)
  is_quick = file in quick_tests and name not in slow_names
  quick_programs += is_quick ? [programs[-1]] : []
  test(name, programs[-1], depends: [program, library], timeout: 420, suite: is_quick ? ['quick'] : [])
endforeach

subdir('fuzz')
programs += executable('test_fuzz', 'fuzz/test_fuzz.c', dependencies: [targets, harness], build_by_default: false)
test('test_fuzz', programs[-1], timeout: 420)

alias_target('test-programs', programs)
alias_target('quick-programs', quick_programs)
