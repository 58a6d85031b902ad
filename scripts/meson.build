executable('train_priors', 'priors/adaptive.c', 'priors/list.c', 'priors/main.c',
  c_args: lib_args + ['-DBWZ_ISA=portable'],
  include_directories: lib_includes,
  dependencies: bwz_static_dep,
  build_by_default: false,
)

executable('index_figures', '../tests/bench/index_figures.c',
  c_args: strict_args,
  dependencies: tool_dep,
  build_by_default: false,
)

executable('piece_figures', '../tests/bench/piece_figures.c',
  c_args: strict_args,
  dependencies: [tool_dep, dependency('libzstd', required: false, disabler: true)],
  build_by_default: false,
)
