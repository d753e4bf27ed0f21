# Each kernel module is translated to C once, then compiled for every vector path and precision.
kernels = [
  'trajectories',
  'interpolation',
  'extrapolation',
  'poles',
  'tendencies',
  'columns',
  'fourier',
  'meridional',
  'sources',
  'conservation',
  'rings',
  'scattered',
  'tridiagonal',
  'plane',
  'helmholtz',
]

cc = meson.get_compiler('c')
cython = find_program('cython')
openmp = dependency('openmp', required: get_option('openmp'))

paths = {'baseline': []}
if host_machine.cpu_family() == 'x86_64' and cc.get_argument_syntax() == 'gcc'
  paths += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mfma'],
  }
endif

checked = get_option('boundscheck')
directives = [
  '-3', '-M',
  '-X', 'boundscheck=' + checked.to_string('True', 'False'),
  '-X', 'wraparound=False,cdivision=True,initializedcheck=False,binding=False,auto_pickle=False',
  '--shared=slsi._core._cyutility',
]
flags = cc.get_supported_arguments('-fno-math-errno', '-ffp-contract=fast', '-Wno-psabi', '-Wno-unused-function')
if cc.get_argument_syntax() == 'gcc'
  # The kernels are built from small functions that are only fast when inlined with constant arguments.
  flags += ['-DCYTHON_INLINE=inline __attribute__((always_inline))']
endif
flags += ['-DSLSI_CHECKED=' + checked.to_string('1', '0')]

# Cython's memoryview support, compiled once for all modules.
utility = custom_target(output: '_cyutility.c', command: [cython, '-3', '--generate-shared=@OUTPUT@'])
py.extension_module('_cyutility', utility, install: true, subdir: 'slsi/_core',
                    override_options: ['optimization=1'])

common = ['machine', 'passes']  # compiled once, for any processor
foreach name : common + kernels
  source = custom_target(input: name + '.pyx', output: name + '.c', depfile: name + '.c.dep',
                         command: [cython, directives, '@INPUT@', '-o', '@OUTPUT@'])
  variants = {}
  if name in common
    variants += {name: ['-DSLSI_BITS=64']}
  else
    foreach path, path_flags : paths
      foreach precision, bits : {'single': '32', 'double': '64'}
        variant = '_'.join(name, path, precision)
        variants += {variant: path_flags + ['-DSLSI_BITS=' + bits, f'-DPyInit_@name@=PyInit_@variant@']}
      endforeach
    endforeach
  endif
  foreach variant, variant_flags : variants
    py.extension_module(variant, source, c_args: flags + variant_flags, dependencies: openmp,
                        install: true, subdir: 'slsi/_core')
  endforeach
  py.install_sources(name + '.pyi', subdir: 'slsi/_core')
endforeach

py.install_sources('__init__.py', subdir: 'slsi/_core')
