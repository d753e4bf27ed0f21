project(
  'slsi', 'c',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11,c11'],
)

py = import('python').find_installation(pure: false)

subdir('src/slsi/_core')

install_subdir('src/slsi', install_dir: py.get_install_dir(), exclude_directories: ['_core'])
