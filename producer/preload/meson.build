# What -P and --libcalls load into a program. Its stubs cannot go with a shadow stack.
shared_module(
  'foldt-preload',
  producer_sources,
  'exec.c',
  'files.c',
  'patched-x86_64.S',
  'patched.c',
  'patcher.c',
  'replacements-x86_64.S',
  'start.c',
  'symbols.c',
  c_args: producer_args + ['-DFOR_PRELOAD', '-fcf-protection=none'],
  link_args: ['-Wl,-z,now,-z,initfirst,-z,nodelete'],
  dependencies: ringbuf,
  include_directories: producer_includes,
  gnu_symbol_visibility: 'hidden',
  override_options: ['optimization=2', 'b_sanitize=none', 'b_lto=false'],
  install: true,
  install_dir: private_dir / 'preload',
)

# The checkers' wrappers, each as a built library of its own.
foreach name : ['heap', 'locks']
  shared_module(
    'foldt-' + name,
    link_whole: [producer_archives['library'], producer_archives[name]],
    link_args: [wrap_option, '-Wl,-z,now'],
    override_options: ['b_sanitize=none', 'b_lto=false'],
    install: true,
    install_dir: private_dir / 'preload',
  )
endforeach
