# What `foldt cc` links into a program.
producer_sources = files(
  'atlas.c',
  'capture.c',
  'clock.c',
  'fork.c',
  'hooks-portable.c',
  'jumps.c',
  'module.c',
  'peers.c',
  'probes.c',
  'registers.c',
  'session.c',
  'switches.c',
  'thread.c',
  'tokens.c',
)

# A hook may run before thread-local storage and lazy binding work, and must not call the C library
# behind our back.
producer_args = ['-fno-stack-protector', '-fno-plt', '-fno-builtin', '-fno-sanitize=all', '-fno-lto']
producer_args += cc.get_supported_arguments('-fno-tree-loop-distribute-patterns')

if host_machine.cpu_family() == 'x86_64'
  producer_sources += files('hooks-x86_64.S')
  producer_args += ['-mgeneral-regs-only', '-fcf-protection']
endif

# An executable knows where its thread-local variables are, which makes the hooks faster.
producer_sources += ringbuf_writer
producer_archives = {}
foreach name, variant : {
  'executable': {'sources': producer_sources, 'args': ['-DFOR_EXECUTABLE']},
  'library': {'sources': producer_sources, 'args': []},
  'exceptions': {'sources': files('exceptions.c'), 'args': []},
  'heap': {'sources': files('heap.c'), 'args': []},
  'locks': {'sources': files('locks.c'), 'args': []},
}
  archive = static_library(
    'producer-' + name,
    variant['sources'],
    c_args: producer_args + variant['args'],
    dependencies: ringbuf,
    include_directories: 'include',
    gnu_symbol_visibility: 'hidden',
    override_options: ['optimization=2'],
    pic: true,
    install: true,
    install_dir: private_dir,
  )
  producer_archives += {name: archive}
endforeach

# For an interpreter's binding, which is a library.
wrapped = ['longjmp', '_longjmp', 'siglongjmp', '__longjmp_chk']
wrapped += ['sigaltstack', 'makecontext', 'setcontext', 'swapcontext']
producer_for_interpreter = declare_dependency(
  sources: files('declared.c'),
  include_directories: ['include', 'private'],
  dependencies: ringbuf,
  link_args: '-Wl,--wrap=' + ',--wrap='.join(wrapped),
  link_whole: producer_archives['library'],
)

install_subdir('include/foldt', install_dir: get_option('includedir'))
