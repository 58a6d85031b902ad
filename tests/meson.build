test_support = static_library('test_support', 
  'unit/content.c', 'unit/disk.c', 'unit/specimens.c', 'unit/support.c', 'unit/workload.c',
  c_args: lib_args,
  include_directories: lib_includes,
  dependencies: cmocka,
)

# name: suites. The tests of a "kernels" suite run again on the portable path.
unit_tests = {
  'api': [],
  'bwt': ['threads'],
  'copies': ['threads'],
  'damage': [],
  'faults': [],
  'file': ['threads'],
  'filters': [],
  'index': ['threads'],
  'models': [],
  'pages': [],
  'pieces': ['threads', 'kernels'],
  'power_cut': [],
  'reader': ['threads'],
  'recover': [],
  'room': [],
  'search': ['threads'],
  'stream': ['threads', 'kernels'],
  'transforms': [],
}
failing_allocators = [
  '-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=mmap64,--wrap=mremap',
  '-Wl,--wrap=pthread_create',
]
foreach name, suites : unit_tests
  program = executable('test_' + name, 'unit/test_' + name + '.c',
    c_args: lib_args + ['-DPROJECT_VERSION="@0@"'.format(meson.project_version())],
    include_directories: lib_includes,
    link_with: test_support,
    link_args: name == 'faults' ? failing_allocators : [],
    dependencies: [bwz_static_dep, cmocka, threads, divsufsort],
  )
  test(name, program, suite: suites, timeout: 900, priority: name == 'transforms' ? 1 : 0)
  if 'kernels' in suites
    test(name + '_portable', program, env: {'BWZ_CPU': 'portable'}, timeout: 900)
  endif
endforeach

executable('example_stream', '../docs/examples/stream.c', c_args: strict_args, dependencies: bwz_dep)
zstd = dependency('libzstd', required: false)
if zstd.found()
  # The test builds them again for each library.
  executable('ported', 'install/ported.c', c_args: '-Wno-deprecated-declarations', dependencies: zstd)
  executable('ported_dictionaries', 'install/ported_dictionaries.c', dependencies: zstd)
endif
shared_module('failing_calls', 'cli/failing_calls.c',
  c_args: strict_args,
  override_options: ['b_sanitize=none'],
)

executable('generate_golden', 'golden/generate.c', 'golden/blocks.c',
  c_args: lib_args,
  include_directories: [lib_includes, 'unit'],
  link_with: test_support,
  dependencies: [bwz_static_dep, cmocka, threads],
)

# name: the tools' own sources that it tries.
fuzz_targets = {
  'archive': files('../fuse/archive/rights.c'),
  'file': [],
  'index': index_parsers,
  'literals': files('../cli/grep/literals.c', '../cli/grep/string_list.c'),
  'models': [],
  'reader': [],
  'round_trip': [],
  'search': [],
  'stream': [],
  'transform': [],
}
foreach name, sources : fuzz_targets
  # Without the option they are only compiled, so that every build keeps them valid.
  objects = static_library('fuzz_' + name, 'fuzz/fuzz_' + name + '.c', sources,
    c_args: lib_args,
    include_directories: [lib_includes, 'unit'],
    dependencies: cmocka,
  )
  if get_option('fuzzers')
    executable('fuzz_' + name,
      link_whole: objects,
      link_with: test_support,
      link_args: '-fsanitize=fuzzer',
      dependencies: [tool_dep, cmocka],
    )
  endif
endforeach
