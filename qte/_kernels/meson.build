openmp = dependency('openmp', language: 'c', required: get_option('openmp'))
if not openmp.found()
  warning('Building without OpenMP: the kernels will use one thread.')
endif

# The inner loops are compiled once per instruction set, and loops/dispatch.c picks at run time.
instruction_sets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64' and cc.links('int main(void) { return __builtin_cpu_supports("avx2"); }')
  instruction_sets += {'avx2': ['-mavx2', '-mfma', '-mbmi', '-mpopcnt'], 'avx512': ['-mavx512f', '-mavx512dq', '-mfma', '-mbmi', '-mpopcnt']}
endif

loops = []
available = []
foreach name, flags : instruction_sets
  if cc.has_multi_arguments(flags)
    available += '-DHAS_' + name.to_upper()
    loops += static_library(
      'loops_' + name,
      ['loops/loops.c', 'loops/splines.c', 'reaxff/loops.c'],
      c_args: flags + [f'-DLOOPS=loops_@name@', f'-DSPLINES=splines_@name@', f'-DREAXFF=reaxff_@name@',
                       '-fno-math-errno', '-fno-strict-aliasing'],
      gnu_symbol_visibility: 'hidden',
    )
  endif
endforeach

# Cython's support code for memoryviews is compiled once, rather than into every module.
cython = find_program(meson.get_compiler('cython').cmd_array()[0])
support = custom_target(output: '_support.c', command: [cython, '-3', '--generate-shared', '@OUTPUT@'])
py.extension_module('_support', support, install: true, subdir: 'qte/_kernels', override_options: ['optimization=2'])

checked = get_option('checks') ? 'True' : 'False'
directives = f'-Xboundscheck=@checked@,initializedcheck=@checked@,wraparound=False,cdivision=True'
kernel_options = {
  'c_args': available,
  'include_directories': include_directories('.'),
  'cython_args': ['-I', meson.project_source_root(), '--shared=qte._kernels._support', directives],
  'dependencies': [openmp, cc.find_library('m', required: false)],
  'install': true,
}
modules = [
  'boxes', 'clusters', 'entries', 'long_range', 'matrix', 'memory', 'neighbours',
  'packing', 'pair_sum', 'series', 'simd', 'sites', 'splines', 'stopwatch', 'tables', 'team', 'vectors',
]
foreach name : modules
  py.extension_module(
    name,
    [name + '.pyx'] + (name == 'simd' ? ['loops/dispatch.c'] : []),
    kwargs: kernel_options,
    link_with: name == 'simd' ? loops : [],
    subdir: 'qte/_kernels',
  )
  py.install_sources(name + '.pyi', subdir: 'qte/_kernels')
endforeach
py.install_sources('__init__.py', subdir: 'qte/_kernels')

subdir('comb3')
subdir('reaxff')
