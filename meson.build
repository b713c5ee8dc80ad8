project(
  'foldt',
  'c',
  version: '0.1.0',
  meson_version: '>= 1.0',
  default_options: [
    'buildtype=debugoptimized',
    'c_std=gnu11',
    'pkgconfig.relocatable=true',
    'warning_level=3',
  ],
)

cc = meson.get_compiler('c')
# GNU C is the language, so only -Wpedantic is dropped from level 3.
add_project_arguments('-D_GNU_SOURCE', '-Wno-pedantic', '-Wshadow', '-Wformat=2', language: 'c')

prefix = get_option('prefix')
private_dir = get_option('libdir') / 'foldt'
# Installed files find one another by relative paths, so that a prefix can be moved.
relative_path = ['realpath', '--canonicalize-missing', '--no-symlinks', '--relative-to']

subdir('ringbuf')
subdir('producer')
if not get_option('consumer')
  subdir_done()
endif

glib = dependency('glib-2.0', version: '>= 2.72', include_type: 'system')
jemalloc = dependency('jemalloc')
subdir('consumer')
subdir('monitors')
subdir('tools')
if get_option('tests').allowed()
  subdir('tests')
endif
