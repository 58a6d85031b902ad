project('bwz', 'c',
  version: '1.2.0',
  meson_version: '>= 0.64',
  default_options: ['buildtype=release', 'c_std=c11', 'warning_level=2', 'b_ndebug=if-release'],
)

cc = meson.get_compiler('c')
add_project_arguments('-D_GNU_SOURCE', '-D_FILE_OFFSET_BITS=64', language: 'c')
if get_option('b_sanitize') != 'none'
  add_project_arguments('-DBWZ_SANITIZED', language: 'c')
endif
if get_option('fuzzers')
  add_project_arguments('-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION', '-fsanitize=fuzzer-no-link',
    language: 'c')
endif
strict_args = ['-Wconversion', '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla']

threads = dependency('threads')
fuse = dependency('fuse3', version: '>= 3.12', required: get_option('fuse'))

project_includes = include_directories('.')

# A wheel has the Python package and nothing else.
is_wheel = get_option('python') == 'wheel'

subdir('include')
subdir('lib')
if get_option('python') != 'disabled'
  subdir('python')
endif
if is_wheel
  subdir_done()
endif
subdir('common')
subdir('cli')
if fuse.found()
  subdir('fuse')
endif
subdir('docs')
subdir('scripts')
subdir('share')

cmocka = dependency('cmocka', required: get_option('tests'))
if cmocka.found()
  subdir('tests')
endif
