# The directory that `foldt cc` gives the compiler with -B.
executable(
  'as',
  'function.c',
  'lines.c',
  'main.c',
  'rewrite.c',
  dependencies: [glib, ringbuf],
  install: true,
  install_dir: private_dir / 'assembler',
)

import('fs').copyfile('ccache.h', install: true, install_dir: private_dir / 'assembler')
