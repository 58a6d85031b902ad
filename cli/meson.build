tool_common = static_library('tool_common',
  'common/arguments.c',
  'common/child.c',
  'common/descriptors.c',
  'common/formats.c',
  'common/messages.c',
  'common/numbers.c',
  'common/progress.c',
  'common/resources.c',
  'common/source.c',
  'common/threads.c',
  'common/tree.c',
  c_args: strict_args,
  dependencies: bwz_static_dep,
)
tool_dep = declare_dependency(
  link_with: tool_common,
  include_directories: include_directories('.'),
  dependencies: [bwz_static_dep, threads],
)

bwz = executable('bwz',
  'filter/compress.c',
  'filter/decompress.c',
  'filter/list.c',
  'filter/main.c',
  'filter/names.c',
  'filter/operand.c',
  'filter/options.c',
  'filter/output.c',
  'filter/permissions.c',
  'filter/recover.c',
  c_args: strict_args,
  dependencies: tool_dep,
  install: true,
)
foreach alias : ['unbwz', 'bwzcat']
  custom_target(alias, output: alias, command: ['ln', '-sf', 'bwz', '@OUTPUT@'],
    depends: bwz, build_by_default: true)
  install_symlink(alias, pointing_to: 'bwz', install_dir: get_option('bindir'))
endforeach

bwzgrep = executable('bwzgrep',
  'grep/batch.c',
  'grep/feed.c',
  'grep/input.c',
  'grep/labels.c',
  'grep/literals.c',
  'grep/main.c',
  'grep/matcher.c',
  'grep/occurrences.c',
  'grep/options.c',
  'grep/run.c',
  'grep/selection.c',
  'grep/string_list.c',
  c_args: strict_args,
  dependencies: tool_dep,
  install: true,
)

bwz_transform = executable('bwz-transform',
  'transform/main.c',
  'transform/matrix.c',
  c_args: strict_args,
  dependencies: tool_dep,
  install: true,
)
