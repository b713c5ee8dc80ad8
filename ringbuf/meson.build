# Both ends of the ring. The producer compiles its end itself, with its own flags.
cc.has_header('ck_ring.h', required: true)

ringbuf_public = declare_dependency(include_directories: 'public')
ringbuf = declare_dependency(
  include_directories: 'include',
  dependencies: ringbuf_public,
)
ringbuf_writer = files('gap.c', 'rseq.c', 'writer.c')
ringbuf_reader = files('pool.c', 'reader.c')

install_subdir('public/foldt', install_dir: get_option('includedir'))
