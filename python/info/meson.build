# pip writes its own.
info_dir = python.get_install_dir() / 'bwz-@0@.dist-info'.format(meson.project_version())
configure_file(input: 'METADATA', output: 'METADATA', configuration: {'version': meson.project_version()},
  install_dir: info_dir)
install_data('entry_points.txt', install_dir: info_dir)
