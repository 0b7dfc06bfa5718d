project(
  'qte',
  'c',
  'cython',
  version: files('qte/VERSION'),
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

cc = meson.get_compiler('c')
py = import('python').find_installation(pure: false)

subdir('qte/_kernels')

# A checkout may hold bytecode, and install_subdir takes no wildcards.
caches = run_command(
  py,
  '-c',
  'import glob, sys; print(*glob.glob("**/__pycache__", root_dir=sys.argv[1], recursive=True))',
  meson.project_source_root() / 'qte',
  check: true,
).stdout().split()

install_subdir(
  'qte',
  install_dir: py.get_install_dir(),
  exclude_directories: ['_kernels'] + caches,
  install_tag: 'python-runtime',
)
