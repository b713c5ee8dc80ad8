# What `foldt cc --with` links into a program.
producer_variants += {
  'heap': {'sources': files('heap.c'), 'args': []},
  'locks': {'sources': files('locks.c'), 'args': []},
}
