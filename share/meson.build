data_dir = get_option('datadir')
install_data('bwz.magic', install_dir: data_dir / 'bwz')

# Each shell has one file for all the tools. bash and fish look for it under each tool's name.
install_data('completions/_bwz', install_dir: data_dir / 'zsh/site-functions')
foreach shell : [['bwz', '', 'bash-completion/completions'], ['bwz.fish', '.fish', 'fish/vendor_completions.d']]
  install_data('completions' / shell[0], install_dir: data_dir / shell[2])
  foreach tool : ['unbwz', 'bwzcat', 'bwzgrep', 'bwz-index', 'bwz-transform', 'bwzfs']
    install_symlink(tool + shell[1], pointing_to: shell[0], install_dir: data_dir / shell[2])
  endforeach
endforeach
