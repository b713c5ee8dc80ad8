# The directory that `foldt cc` gives the compiler with -B.
executable(
  'as',
  'blocks.c',
  'decisions.c',
  'entering.c',
  'function.c',
  'graph.c',
  'lines.c',
  'main.c',
  'positions.c',
  'rewrite.c',
  'sources.c',
  dependencies: [glib, ringbuf],
  install: true,
  install_dir: private_dir / 'assembler',
)

import('fs').copyfile('ccache.h', install: true, install_dir: private_dir / 'assembler')
