# The part of the producer that is loaded into SWI-Prolog.
wrapped = ['longjmp', '_longjmp', 'siglongjmp', '__longjmp_chk']
wrapped += ['sigaltstack', 'makecontext', 'setcontext', 'swapcontext']
producer_for_interpreter = declare_dependency(
  sources: files('boxes.c', 'declared.c', 'frames.c', 'hook.c', 'peek.c', 'predicates.c', 'terms.c'),
  include_directories: producer_includes,
  dependencies: ringbuf,
  link_args: '-Wl,--wrap=' + ',--wrap='.join(wrapped),
  link_whole: producer_archives['library'],
)

