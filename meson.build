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
up_from = {} # the relative path from each of these folders to the prefix
foreach folder : ['bindir', 'libdir']
  steps = []
  foreach step : get_option(folder).split('/')
    steps += '..'
  endforeach
  up_from += {folder: '/'.join(steps)}
  config.set_quoted('DATA_FROM_' + folder.to_upper(), up_from[folder] / 'share/diskbed')
endforeach
configure_file(output: 'config.h', configuration: config)

model_libraries = [cc.find_library('m'), cc.find_library('dl', required: false), dependency('threads')]
foreach name : ['yaml-0.1', 'jansson', 'zlib']
  model_libraries += dependency(name, include_type: 'system')
endforeach
libraries = model_libraries
foreach name : ['fuse3', 'liburing', 'gsl', 'expat']
  libraries += dependency(name, include_type: 'system')
endforeach
headers = declare_dependency(dependencies: libraries).partial_dependency(compile_args: true)

# Each folder adds to `sources`, which the program and the tests share, and lists the files
# that define public functions in `library_sources`.
sources = []
library_sources = []
subdir('emul')
subdir('fs')
subdir('models')
subdir('bench')
subdir('tools')
sources += library_sources

root = include_directories('.')
archive = static_library('diskbed-internal', sources, dependencies: headers)
diskbed = declare_dependency(link_with: archive, include_directories: root, dependencies: libraries)

# The shared library is whatever the public functions need from the archive.
exports = 'emul/library/libdiskbed.map'
export_args = ['-Wl,--version-script=' + meson.project_source_root() / exports]
public_objects = archive.extract_objects(library_sources)
library = shared_library(
  'diskbed',
  objects: public_objects,
  link_with: archive,
  dependencies: model_libraries,
  link_args: export_args,
  link_depends: exports,
  version: '1.0.0',
  install: true,
)

# The program exports the same functions under the library's soname. So the loader resolves a plugin
# against the program, and neither looks for the library nor loads a second copy of the model.
program = executable(
  'diskbed',
  'tools/main.c',
  objects: public_objects,
  dependencies: diskbed,
  link_args: export_args + ['-Wl,--export-dynamic', '-Wl,-soname,libdiskbed.so.1'],
  link_depends: exports,
  install: true,
)

# Outside the system's own folders, the file moves with its prefix and tells the loader the way.
is_system = get_option('prefix') == '/usr'
is_movable = not is_system and not get_option('libdir').startswith('/')
configure_file(
  input: 'emul/library/diskbed.pc.in',
  output: 'diskbed.pc',
  configuration: {
    'prefix': is_movable ? '${pcfiledir}/..' / up_from['libdir'] : get_option('prefix'),
    'libdir': '${prefix}' / get_option('libdir'),
    'includedir': '${prefix}' / get_option('includedir'),
    'version': meson.project_version(),
    'rpath': is_system ? '' : ' -Wl,-rpath,${libdir}',
  },
  install_dir: get_option('libdir') / 'pkgconfig',
)
install_headers('emul/diskbed.h')
install_man('emul/library/diskbed.3')
install_subdir('emul/library/examples', install_dir: 'share/diskbed')
examples = static_library( # for the tests and the linter
  'examples',
  files('emul/library/examples/embed.c', 'emul/library/examples/scheduler.c'),
  include_directories: 'emul',
  build_by_default: false,
)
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
