public_includes = include_directories('.')

if not is_wheel
  install_headers('bwz.h')
  install_headers('bwz/archive.h', 'bwz/errors.h', 'bwz/file.h', 'bwz/index.h', 'bwz/io.h', 'bwz/reader.h',
    'bwz/recover.h', 'bwz/search.h', 'bwz/transform.h', subdir: 'bwz')
endif
