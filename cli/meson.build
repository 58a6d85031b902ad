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
