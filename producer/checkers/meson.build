# What `foldt cc --with` links into a program.
producer_variants += {
  'heap': {'sources': files('allocators.c', 'heap.c', 'imports.c'), 'args': []},
  'new': {'sources': files('new.c'), 'args': []},
  'locks': {'sources': files('locks.c'), 'args': []},
  'locks-sanitized': {'sources': files('locks.c'), 'args': ['-DFOR_SANITIZER']},
  'locks-static': {'sources': files('locks.c'), 'args': ['-DWITH_WRAP']},
  'locks-library': {'sources': files('locks.c'), 'args': ['-DWITH_WRAP', '-DFOR_LIBRARY']},
}
