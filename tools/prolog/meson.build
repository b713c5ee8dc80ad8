# library(foldt). Its library finds Prolog's functions in the process that loads it.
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
import('fs').copyfile('foldt.pl', install: true, install_dir: prolog_dir)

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
