foreach name : ['bonds', 'long_range']
  py.extension_module(name, name + '.pyx', kwargs: kernel_options, subdir: 'qte/_kernels/comb3')
  py.install_sources(name + '.pyi', subdir: 'qte/_kernels/comb3')
endforeach
py.install_sources('__init__.py', subdir: 'qte/_kernels/comb3')
