# What -P and --libcalls load into a program. Its stubs cannot go with a shadow stack.
patcher_options = {
  'c_args': producer_args + ['-DFOR_PRELOAD', '-fcf-protection=none'],
  'dependencies': ringbuf,
  'include_directories': producer_includes,
  'gnu_symbol_visibility': 'hidden',
  'override_options': ['optimization=2', 'b_sanitize=none', 'b_lto=false'],
}
patcher = static_library(
  'patcher',
  producer_sources,
  'callers.c',
  'files.c',
  'patched-x86_64.S',
  'patched.c',
  'patcher.c',
  'replacements-x86_64.S',
  'symbols.c',
  pic: true,
  kwargs: patcher_options,
)
foreach name, sources : {'preload': ['exec.c', 'start.c'], 'attach': ['attached.c']}
  shared_module(
    'foldt-' + name,
    sources,
    link_whole: patcher,
    link_args: ['-Wl,-z,defs,-z,now,-z,initfirst,-z,nodelete'],
    install: true,
    install_dir: private_dir / 'preload',
    kwargs: patcher_options,
  )
endforeach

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
