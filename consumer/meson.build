# libfoldt.
consumer_public = declare_dependency(include_directories: 'include', dependencies: ringbuf_public)

site_kinds = files('sites/hook.c', 'sites/inline.c', 'sites/kind.c', 'sites/patched.c',
  'sites/portable.c')

consumer_sources = site_kinds
foreach folder, names : {
  'base': '''error json_memory paths progress target text view''',
  'symbols': '''abi binary debug_files demangle expression fetches functions lookup objects places
    procedures prologue prototypes scope signature types usage variables''',
  'patch': '''displace fitness patches safety sweep''',
  'script': '''grammar script tokens translate''',
  'sites': '''attributes blocks declarations lines loading locations names patching plans probe
    selection sites''',
  'decode': '''arguments captures choices context cut decoder durations events flow gaps hooks probes
    quick scratch stack state tally terms values''',
  'results': '''aggregation builtins counters covered diff joining
    labels merge outcome parse result saved series shapes
    tree''',
  'fold': '''aggregates arena clauses compile containers data describe extent faults files instance
    monitor plugin reads reflection services spec stacks tuple under variables''',
  'writers': '''callgrind calls chrome cobertura coverage csv flame folded format formats graph html
    json kept_rows lcov outline output pprof prometheus report_data sources table text whole_run''',
  'live': '''affinity attachment borrowing clock duty guardian injection jumps live mappings
    ordering patched_process process remote remote_files remote_module remote_patches requests rings
    rounds running sampler slot stopping unwinder''',
  'trace': '''backlog block catalog checkpoint disk pack playback preface recorder recording repeats
    replay scanner series signatures summary trace_file window''',
  'import': '''boxes dialect goal importer lexer lines mdb prolog''',
  'execution': '''execution fold info jobs overflow pipeline position preview query record stats
    stock''',
}
  foreach name : names.split()
    consumer_sources += files(folder / name + '.c')
  endforeach
endforeach

# The report's style and script, as lists of bytes.
foreach name, parts : {
  'report.css': ['style.css'],
  'report.js': ['base.js', 'names.js', 'frames.js', 'procedure.js', 'table.js', 'flame.js', 'tracks.js',
    'charts.js', 'coverage.js', 'page.js'],
}
  inputs = []
  foreach part : parts
    inputs += 'writers/report' / part
  endforeach
  consumer_sources += custom_target(
    input: inputs,
    output: name + '.inc',
    command: ['sh', '-c', 'cat "$@" | od -An -v -tu1 | sed "s/[0-9][0-9]*/(char)&,/g"', 'sh', '@INPUT@'],
    capture: true,
  )
endforeach

libdir_to_includedir = run_command(
  relative_path, prefix / get_option('libdir'), prefix / get_option('includedir'),
  check: true,
).stdout().strip()
configure_file(
  output: 'config.h',
  configuration: {
    'VERSION': '"@0@"'.format(meson.project_version()),
    'LIBDIR_TO_INCLUDEDIR': '"@0@"'.format(libdir_to_includedir),
  },
)
configure_file(
  input: 'uninstalled-includes.in',
  output: 'uninstalled-includes',
  configuration: {'ROOT': meson.project_source_root()},
)

# Only jemalloc's header: the library is the host's to link, or not.
consumer_private = declare_dependency(
  include_directories: '.',
  dependencies: [
    consumer_public,
    ringbuf,
    glib,
    jemalloc.partial_dependency(compile_args: true),
    dependency('jansson'),
    dependency('libdw'),
    dependency('liburing', include_type: 'system'),
    dependency('libzstd'),
    dependency('threads'),
    dependency('zlib'),
    cc.find_library('iberty', has_headers: 'libiberty/demangle.h'),
    cc.find_library('m'),
    cc.find_library('Zydis', has_headers: 'Zydis/Zydis.h'),
  ],
)

libfoldt = shared_library(
  'foldt',
  consumer_sources + ringbuf_reader,
  # Packing a frame's fields into vectors costs the decoder more than storing them one by one.
  c_args: '-fno-tree-slp-vectorize',
  dependencies: consumer_private,
  gnu_symbol_visibility: 'hidden',
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'libfoldt.map',
  link_depends: 'libfoldt.map',
  version: '0.1.0',
  install: true,
)
foldt = declare_dependency(link_with: libfoldt, dependencies: consumer_public)

install_subdir('include/foldt', install_dir: get_option('includedir'))
import('pkgconfig').generate(
  name: 'foldt',
  description: 'Program monitoring as a fold over the execution trace: monitors and the query API',
  libraries: ['-L${libdir}', '-lfoldt'],
)
import('pkgconfig').generate(
  name: 'foldt-probe',
  description: 'The header of foldt\'s probes, for a build with -DFOLDT_DISABLE',
)
