bindir_to_libdir = run_command(
  relative_path, prefix / get_option('bindir'), prefix / get_option('libdir'),
  check: true,
).stdout().strip()

# Nothing in the command names jemalloc, so the linker must be told to keep it. A sanitizer brings
# its own malloc.
allocator = []
if get_option('b_sanitize') == 'none'
  allocator = declare_dependency(link_args: '-Wl,--push-state,--no-as-needed,-ljemalloc,--pop-state')
endif

foldt_command = executable(
  'foldt',
  'allocators.c',
  'attach.c',
  'cc.c',
  'checkers.c',
  'command.c',
  'diff.c',
  'folding.c',
  'import.c',
  'info.c',
  'main.c',
  'merge.c',
  'metrics.c',
  'monitors.c',
  'new.c',
  'progress.c',
  'prolog.c',
  'prompt.c',
  'record.c',
  'replay.c',
  'run.c',
  'settings.c',
  'shell.c',
  'signals.c',
  'toolchain.c',
  'keys.c', 'top.c',
  site_kinds,
  include_directories: '../consumer',
  dependencies: [
    ringbuf,
    allocator,
    foldt,
    glib,
    dependency('libedit', include_type: 'system'),
    dependency('libmicrohttpd').partial_dependency(compile_args: true),
  ],
  install: true,
  install_rpath: '$ORIGIN' / bindir_to_libdir,
)

foreach alias : ['foldt-cc', 'foldt-c++']
  custom_target(
    alias,
    output: alias,
    command: ['ln', '-sf', 'foldt', '@OUTPUT@'],
    depends: foldt_command,
    build_by_default: true,
  )
  install_symlink(alias, pointing_to: 'foldt', install_dir: get_option('bindir'))
endforeach

subdir('assembler')

swipl = dependency('swipl', version: '>= 9', required: get_option('prolog'), include_type: 'system')
if swipl.found()
  subdir('prolog')
endif

subdir('package')
