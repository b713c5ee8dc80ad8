# The unit tests. The end-to-end tests, in e2e/, are run by pytest.
cmocka = dependency('cmocka', required: get_option('tests'))
if not cmocka.found()
  subdir_done()
endif

# The tests hold libfoldt's insides themselves, and export them to the monitors that they load.
insides = libfoldt.extract_all_objects(recursive: true)
fickle = shared_module('fickle', 'unit/fickle.c', dependencies: consumer_public, name_prefix: '')

foreach name, sources : {
  'containers': [],
  'decoder': files('unit/script.c'),
  'repeats': [],
  'ring': ringbuf_writer + ringbuf_reader,
  'trace': files('unit/script.c'),
  'tuple': files('unit/script.c'),
}
  test(
    name,
    executable(
      'test_' + name,
      'unit/test_@0@.c'.format(name),
      sources,
      objects: name == 'ring' ? [] : insides,
      dependencies: [cmocka, consumer_private],
      export_dynamic: true,
    ),
    env: {'FICKLE': fickle.full_path()},
    depends: fickle,
    timeout: 240,
  )
endforeach

# These need a build of their own, with clang and -fsanitize=fuzzer-no-link: see tools/dev.
foreach name : get_option('fuzzers') ? ['chunks', 'import', 'script', 'trace'] : []
  executable(
    'fuzz_' + name,
    'fuzz/@0@.c'.format(name),
    'fuzz/fuzz.c',
    objects: insides,
    dependencies: consumer_private,
    link_args: '-fsanitize=fuzzer',
  )
endforeach
