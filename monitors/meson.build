# The built-in monitors are built and loaded just as a user's are.
monitors = []
foreach name : [
  'call_depths',
  'call_graph',
  'call_site_coverage',
  'calls',
  'control_flow',
  'count_call',
  'count_ports',
  'dump',
  'line_coverage',
  'max_depth',
  'predicate_coverage',
  'solutions',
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
