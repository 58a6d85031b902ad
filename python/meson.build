python = import('python').find_installation(get_option('python_program'), pure: false)

python.extension_module('_core', 'core/dictionary.c', 'core/module.c', 'core/reader.c', 'core/streams.c',
  c_args: strict_args,
  link_args: '-Wl,--exclude-libs,ALL',
  dependencies: [bwz_static_dep, threads, python.dependency(include_type: 'system')],
  subdir: 'bwz',
  install: true,
)
python.install_sources('bwz/__init__.py', 'bwz/_core.pyi', 'bwz/content.py', 'bwz/file.py', 'bwz/filesystem.py',
  'bwz/py.typed', 'bwz/recent.py', 'bwz/streams.py', 'bwz/tars.py', subdir: 'bwz')
python.install_sources('bwz_autoload.pth', 'bwz_autoload.py')

if not is_wheel
  subdir('info')
endif
