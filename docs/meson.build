doc_dir = get_option('datadir') / 'doc/bwz'
install_data('archives.md', 'format.md', 'format-list-priors.txt', 'format-models.md', 'format-priors.txt',
  'format-pieces.md', 'history.md', 'index.md', 'models.md', 'mount.md', 'performance.md', 'performance.svg', 'python.md', 'recipes.md',
  'safety.md', 'search.md', 'transforms.md', install_dir: doc_dir)
install_data('examples/stream.c', install_dir: doc_dir / 'examples')

scdoc = find_program('scdoc', required: get_option('man'), native: true)
if scdoc.found()
  foreach page : ['bwz.1', 'bwzgrep.1', 'bwz-index.1', 'bwz-transform.1', 'libbwz.3'] + (fuse.found() ? ['bwzfs.1'] : [])
    custom_target(page, input: 'man' / page + '.scd', output: page,
      command: scdoc, feed: true, capture: true,
      install: true, install_dir: get_option('mandir') / 'man' + page.split('.')[1])
  endforeach
  foreach alias : ['unbwz.1', 'bwzcat.1']
    install_symlink(alias, pointing_to: 'bwz.1', install_dir: get_option('mandir') / 'man1')
  endforeach
endif
