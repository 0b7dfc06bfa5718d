foreach name : ['entries', 'network']
  py.extension_module(name, name + '.pyx', kwargs: kernel_options, subdir: 'qte/_kernels/reaxff')
  py.install_sources(name + '.pyi', subdir: 'qte/_kernels/reaxff')
endforeach
py.install_sources('__init__.py', subdir: 'qte/_kernels/reaxff')
