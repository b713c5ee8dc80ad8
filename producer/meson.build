# What `foldt cc` links into a program.
producer_sources = files(
  'module_map.c',
  'capture.c',
  'events.c',
  'fetch.c',
  'fork.c',
  'hooks-portable.c',
  'jumps.c',
  'kept.c',
  'limits.c',
  'lists.c',
  'module.c',
  'discovery.c',
  'probes.c',
  'reading.c',
  'registers.c',
  'session.c',
  'stamps.c',
  'state.c',
  'switches.c',
  'thread.c',
  'tokens.c',
  'unwinding.c',
)

# A hook may run before thread-local storage and lazy binding work, and must not call the C library
# behind our back.
producer_args = ['-fno-stack-protector', '-fno-plt', '-fno-builtin', '-fno-sanitize=all', '-fno-lto']
producer_args += cc.get_supported_arguments('-fno-tree-loop-distribute-patterns')

if host_machine.cpu_family() == 'x86_64'
  producer_sources += files('hooks.c', 'hooks-x86_64.S', 'stubs.c')
  producer_args += ['-mgeneral-regs-only', '-fcf-protection']
endif

# An executable knows where its thread-local variables are, which makes the hooks faster.
producer_sources += ringbuf_writer
producer_variants = {
  'executable': {'sources': producer_sources, 'args': ['-DFOR_EXECUTABLE']},
  'library': {'sources': producer_sources, 'args': []},
  'exceptions': {'sources': files('exceptions.c'), 'args': []},
}
subdir('checkers')

producer_archives = {}
foreach name, variant : producer_variants
  archive = static_library(
    'producer-' + name,
    variant['sources'],
    c_args: producer_args + variant['args'],
    dependencies: ringbuf,
    include_directories: ['.', 'include'],
    gnu_symbol_visibility: 'hidden',
    override_options: ['optimization=2'],
    pic: true,
    install: true,
    install_dir: private_dir,
  )
  producer_archives += {name: archive}
endforeach

producer_includes = include_directories('.', 'include')
wrapped = ['longjmp', '_longjmp', 'siglongjmp', '__longjmp_chk']
wrapped += ['sigaltstack', 'makecontext', 'setcontext', 'swapcontext']
wrap_option = '-Wl,--wrap=' + ',--wrap='.join(wrapped)
if host_machine.cpu_family() == 'x86_64'
  subdir('preload')
endif
subdir('prolog')

install_subdir('include/foldt', install_dir: get_option('includedir'))
