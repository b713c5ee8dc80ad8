# The producer for SWI-Prolog. Its library finds Prolog's functions in the process that loads it.
swipl = dependency('swipl', version: '>= 9', required: get_option('prolog'), include_type: 'system')
if not swipl.found()
  subdir_done()
endif
swipl_headers = swipl.partial_dependency(compile_args: true)
prolog_dir = private_dir / 'prolog'

shared_module(
  'hook',
  files('boxes.c', 'clauses.c', 'declared.c', 'hook.c', 'peek.c', 'predicates.c', 'questions.c', 'terms.c'),
  name_prefix: '',
  c_args: ['-ftls-model=initial-exec', '-fno-plt'],
  include_directories: producer_includes,
  dependencies: [ringbuf, swipl_headers],
  link_args: wrap_option,
  link_whole: producer_archives['library'],
  gnu_symbol_visibility: 'hidden',
  override_options: ['b_lto=true', 'b_sanitize=none'],
  install: true,
  install_dir: prolog_dir,
)
foreach name : ['answers', 'call_sites', 'clauses', 'determinism', 'predicates', 'source', 'tracer', 'wrappers']
  import('fs').copyfile(name + '.pl', install: true, install_dir: prolog_dir)
endforeach
