# libfoldt.
consumer_public = declare_dependency(include_directories: 'include', dependencies: ringbuf_public)

consumer_sources = files(
  'attach/attachment.c',
  'attach/doors.c',
  'attach/remote.c',
  'attach/unwinder.c',
  'base/error.c',
  'base/paths.c',
  'base/progress.c',
  'base/target.c',
  'base/text.c',
  'decode/attributes.c',
  'decode/captures.c',
  'decode/choices.c',
  'decode/context.c',
  'decode/cut.c',
  'decode/decoder.c',
  'decode/flow.c',
  'decode/gaps.c',
  'decode/hooks.c',
  'decode/probes.c',
  'decode/scratch.c',
  'decode/stack.c',
  'decode/tally.c',
  'decode/terms.c',
  'decode/values.c',
  'file/block.c',
  'file/catalog_reader.c',
  'file/catalog_writer.c',
  'file/checkpoint_reader.c',
  'file/checkpoint_writer.c',
  'file/pack.c',
  'file/preface.c',
  'file/repeats.c',
  'file/scanner.c',
  'file/summary.c',
  'fold/arena.c',
  'fold/containers.c',
  'fold/execution.c',
  'fold/faults.c',
  'fold/files.c',
  'fold/fold.c',
  'fold/jobs.c',
  'fold/monitor.c',
  'fold/position.c',
  'fold/preview.c',
  'fold/query.c',
  'fold/services.c',
  'fold/stacks.c',
  'fold/stats.c',
  'fold/trace.c',
  'fold/tuple.c',
  'import/boxes.c',
  'import/goal.c',
  'import/import.c',
  'import/lexer.c',
  'import/lines.c',
  'import/mdb.c',
  'import/prolog.c',
  'loading/compile.c',
  'loading/describe.c',
  'loading/plugin.c',
  'loading/spec.c',
  'results/diff.c',
  'results/merge.c',
  'results/outcome.c',
  'results/parse.c',
  'results/reflection.c',
  'results/result.c',
  'results/shapes.c',
  'results/tree.c',
  'sources/clock.c',
  'sources/describe.c',
  'sources/halting.c',
  'sources/held.c',
  'sources/live.c',
  'sources/ordering.c',
  'sources/overflow.c',
  'sources/placement.c',
  'sources/playback.c',
  'sources/process.c',
  'sources/replay.c',
  'sources/requests.c',
  'sources/rings.c',
  'sources/sampler.c',
  'spill/backlog.c',
  'spill/disk.c',
  'spill/recorder.c',
  'spill/recording.c',
  'spill/series.c',
  'spill/setup.c',
  'spill/trace_file.c',
  'spill/window.c',
  'symbols/binary.c',
  'symbols/declarations.c',
  'symbols/demangle.c',
  'symbols/functions.c',
  'symbols/lines.c',
  'symbols/plans.c',
  'symbols/procedures.c',
  'symbols/selection.c',
  'symbols/signature.c',
  'symbols/sites.c',
  'symbols/tables.c',
  'symbols/types.c',
  'symbols/wants.c',
  'writers/callgrind.c',
  'writers/chrome.c',
  'writers/csv.c',
  'writers/flame.c',
  'writers/folded.c',
  'writers/format.c',
  'writers/graph.c',
  'writers/html.c',
  'writers/json.c',
  'writers/lcov.c',
  'writers/outline.c',
  'writers/output.c',
  'writers/pprof.c',
  'writers/prometheus.c',
  'writers/report_data.c',
  'writers/table.c',
  'writers/text.c',
)

# The report's style and script, as lists of bytes.
foreach name, parts : {
  'report.css': ['style.css'],
  'report.js': ['base.js', 'table.js', 'flame.js', 'charts.js', 'coverage.js', 'page.js'],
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
