# What is installed for people to read, and for their shells.
pages = ['', 'attach', 'c++', 'cc', 'diff', 'import', 'info', 'merge', 'monitors', 'new', 'prolog']
pages += ['record', 'replay', 'run', 'shell']
man_page = find_program('man-page')
foreach name : meson.can_run_host_binaries() ? pages : []
  custom_target(
    output: name == '' ? 'foldt.1' : 'foldt-@0@.1'.format(name),
    command: [man_page, foldt_command] + (name == '' ? [] : [name]),
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man1',
  )
endforeach

install_data(
  'completion.bash',
  rename: 'foldt',
  install_dir: get_option('datadir') / 'bash-completion/completions',
)

install_data(
  'completion.zsh',
  rename: '_foldt',
  install_dir: get_option('datadir') / 'zsh/vendor-completions',
)

doc_dir = get_option('datadir') / 'doc/foldt'
install_data(meson.project_source_root() / 'README.md', install_dir: doc_dir)
install_subdir(meson.project_source_root() / 'docs', install_dir: doc_dir)
install_subdir(meson.project_source_root() / 'examples', install_dir: doc_dir)
install_subdir(meson.project_source_root() / 'monitors', install_dir: doc_dir,
  exclude_files: 'meson.build')
