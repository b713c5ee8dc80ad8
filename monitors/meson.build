# The built-in monitors are built and loaded just as a user's are.
monitors = []
foreach name : [
  'branch_coverage',
  'call_depths',
  'call_graph',
  'call_site_coverage',
  'callers',
  'calls',
  'control_flow',
  'count_call',
  'count_ports',
  'determinism',
  'dump',
  'heap',
  'latency',
  'line_coverage',
  'lock_order',
  'max_depth',
  'predicate_coverage',
  'profile',
  'proof_tree',
  'protocol',
  'solutions',
  'stack_usage',
  'stacks',
  'timeline',
  'tree',
]
  monitors += shared_module(
    name,
    name + '.c',
    name_prefix: '',
    dependencies: foldt,
    gnu_symbol_visibility: 'hidden',
    install: true,
    install_dir: private_dir / 'monitors',
  )
endforeach
