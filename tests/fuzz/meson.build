# The same targets serve the tests' own driver and, where the compiler has it, libFuzzer.
wraps = []
foreach name : ['gzopen64', 'fsync', 'fuse_req_userdata', 'fuse_reply_err', 'fuse_reply_write']
  wraps += '-Wl,--wrap=' + name
endforeach
targets = declare_dependency(
  sources: files('control.c', 'fuzz.c', 'job.c', 'model.c', 'mutate.c', 'scenario.c', 'table.c', 'trace.c'),
  link_args: wraps,
  dependencies: diskbed,
)

executable('fuzzer', 'main.c', dependencies: targets, link_args: '-fsanitize=fuzzer', build_by_default: false)
