# The bindings for SWI-Prolog. Both libraries find its functions in the process that loads them.
swipl_headers = swipl.partial_dependency(compile_args: true)
prolog_dir = private_dir / 'prolog'

shared_module(
  'hook',
  name_prefix: '',
  c_args: ['-ftls-model=initial-exec', '-fno-plt'],
  dependencies: [producer_for_interpreter, swipl_headers],
  gnu_symbol_visibility: 'hidden',
  override_options: ['b_lto=true', 'b_sanitize=none'],
  install: true,
  install_dir: prolog_dir,
)
shared_module(
  'query',
  'query.c',
  name_prefix: '',
  dependencies: [foldt, swipl_headers],
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: prolog_dir,
  install_rpath: '$ORIGIN/../..',
)
foreach name : ['answers', 'call_sites', 'determinism', 'foldt', 'predicates', 'source', 'tracer']
  import('fs').copyfile(name + '.pl', install: true, install_dir: prolog_dir)
endforeach

# SWI-Prolog looks for packs under /usr/share and /usr/local/share.
pack_dir = get_option('datadir') / 'swi-prolog/pack/foldt'
configure_file(
  input: 'pack.pl',
  output: 'pack.pl',
  configuration: {'VERSION': meson.project_version()},
  install_dir: pack_dir,
)
install_symlink(
  'foldt.pl',
  pointing_to: run_command(relative_path, prefix / pack_dir / 'prolog', prefix / prolog_dir / 'foldt.pl', check: true).stdout().strip(),
  install_dir: pack_dir / 'prolog',
)
