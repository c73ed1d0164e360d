project(
  'diskbed',
  'c',
  version: '0.1.0',
  meson_version: '>= 1.0',
  default_options: [
    'c_std=gnu11',
    'warning_level=2',
    'buildtype=release',
    'optimization=2',
    'debug=true',
    'b_ndebug=if-release',
  ],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-D_FILE_OFFSET_BITS=64',
  '-DFUSE_USE_VERSION=312',
  # A fused multiply-add rounds differently, and a seed must fix a run on every machine.
  '-ffp-contract=off',
  '-fno-math-errno',
  cc.get_supported_arguments(
    '-Wshadow',
    '-Wstrict-prototypes',
    '-Wmissing-prototypes',
    '-Wformat-security',
    '-Wvla',
    '-Wno-missing-field-initializers',
    '-Wno-format-truncation',
  ),
  language: 'c',
)

config = configuration_data()
config.set_quoted('VERSION', meson.project_version())
config.set_quoted('SOURCE_DIR', meson.project_source_root())
config.set_quoted('BUILD_DIR', meson.project_build_root())
config.set_quoted('PREFIX', get_option('prefix'))
configure_file(output: 'config.h', configuration: config)

libraries = [cc.find_library('m'), dependency('threads')]
foreach name : ['fuse3', 'liburing', 'yaml-0.1', 'jansson', 'zlib', 'gsl', 'expat']
  libraries += dependency(name, include_type: 'system')
endforeach

# Each folder adds to `sources`, which the program and the tests share.
sources = []
subdir('emul')
subdir('fs')
subdir('models')
subdir('bench')
subdir('tools')

root = include_directories('.')
diskbed = declare_dependency(
  link_with: static_library('diskbed', sources, dependencies: libraries),
  include_directories: root,
  dependencies: libraries,
)
program = executable('diskbed', 'tools/main.c', dependencies: diskbed, install: true)
install_subdir('scenarios', install_dir: 'share/diskbed', strip_directory: true)
install_data('tools/slurm-sweep', install_dir: 'share/diskbed')
install_data('README.md', install_dir: 'share/doc/diskbed')
install_subdir('docs', install_dir: 'share/doc/diskbed')

describe = executable('describe', 'tools/package/main.c', dependencies: diskbed)
custom_target(
  'man-and-completion',
  input: 'tools/package/completion.bash',
  output: ['man1', 'man5', 'completions'],
  command: [describe, '@INPUT@', '@OUTPUT@'],
  install: true,
  install_dir: [get_option('mandir'), get_option('mandir'), get_option('datadir') / 'bash-completion'],
)

subdir('tests')
