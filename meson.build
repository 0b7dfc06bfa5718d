project(
  'qte',
  'c',
  'cython',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

cc = meson.get_compiler('c')
py = import('python').find_installation(pure: false)

subdir('qte/_kernels')

install_subdir('qte', install_dir: py.get_install_dir(), exclude_directories: ['_kernels'], install_tag: 'python-runtime')
