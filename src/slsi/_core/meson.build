# Each kernel module is translated to C once, then compiled for each instruction set and precision.
kernels = {
  'common': [
    'trajectories',
    'interpolation',
    'cascade',
    'cascade_adjoint',
    'staggering',
    'staggering_adjoint',
    'extrapolation',
    'addition',
    'columns',
    'columns_adjoint',
    'isobars',
    'sources',
    'conservation',
    'conservation_adjoint',
    'sweeps',
    'sweeps_adjoint',
    'sweep_limits',
    'mass_fluxes',
    'mass_fluxes_adjoint',
    'tridiagonal',
  ],
  'sphere': [
    'poles',
    'poles_adjoint',
    'tendencies',
    'tendencies_adjoint',
    'fourier',
    'meridional',
    'elimination',
  ],
  'plane': [
    'equations',
    'leapfrog',
    'relaxation',
    'helmholtz',
  ],
  'box': [
    'departures',
    'pressure',
    'moisture',
    'mixing',
  ],
  'rings': [
    'paths',
    'scattered',
  ],
  'physics': [
    'hydrostatics',
    'humidity',
    'adjustment',
    'daylight',
    'clouds',
    'longwave',
    'shortwave',
    'radiant_heat',
    'plumes',
    'buoyancy',
    'condensing',
    'mountains',
    'gravity_waves',
    'soil',
    'sea_ice',
    'turbulence',
    'bulk',
    'tracer_columns',
  ],
}
plain = {'common': ['machine', 'threads', 'passes', 'recycling'], 'physics': ['blocks']}  # compiled once, for any processor

cc = meson.get_compiler('c')
openmp = dependency('openmp', required: get_option('openmp'))

# The instruction sets that this compiler can build, and their flags. The baseline's also go to the modules
# that must load anywhere. They undo a -march=native in CFLAGS, with which those would crash on an older processor.
available = {'baseline': []}
if host_machine.cpu_family() == 'x86_64' and cc.get_id() != 'msvc'
  oldest = cc.get_supported_arguments('-march=x86-64', '-mno-avx')
  available = {'baseline': oldest}
  # MinGW's GCC spills wide vectors to a stack that it does not align for them (GCC bug 54412).
  misaligns = host_machine.system() in ['windows', 'cygwin'] and cc.get_id() == 'gcc'
  unaligned = misaligns ? ['-Wa,-muse-unaligned-vector-move'] : []
  if not misaligns or cc.has_multi_arguments(unaligned)
    available += {
      'avx2': oldest + unaligned + ['-mavx2', '-mfma'],
      'avx512': oldest + unaligned + ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mfma'],
    }
  endif
endif

wanted = get_option('instructions')
if 'all' in wanted or ('native' in wanted and meson.is_cross_build())
  wanted = available.keys()
endif
foreach name : wanted
  assert(name == 'native' or name in available, f'This compiler cannot build the kernels for @name@.')
endforeach
if 'native' in wanted
  probe = cc.run(
    '#include "processor.h"\nint main(void) { return has_avx2() + has_avx512(); }',
    include_directories: include_directories('common'), name: 'the probe of this processor',
  )
  best = probe.compiled() ? {'1': 'avx2', '2': 'avx512'}.get(probe.returncode().to_string(), '') : ''
  wanted += best in available ? best : 'baseline'
endif
instruction_sets = {}
foreach name : wanted
  instruction_sets += name in available ? {name: available[name]} : {}
endforeach
assert(instruction_sets != {}, 'The option "instructions" names no instruction set.')
summary('instruction sets', instruction_sets.keys(), list_sep: ', ')

checked = get_option('boundscheck')
flags = ['-DSLSI_CHECKED=' + checked.to_string('1', '0')]
foreach flag : ['-fno-math-errno', '-ffp-contract=fast', '-Wno-psabi', '-Wno-unused-function']
  flags += cc.get_supported_arguments(cc.get_id() == 'clang-cl' ? '/clang:' + flag : flag)
endforeach

modules = []
sources = []
translated = ['_cyutility.c']  # Cython's memoryview support, compiled once for all modules
foreach folder, names : kernels
  foreach name : names + plain.get(folder, [])
    modules += [[folder, name]]
    sources += folder / name + '.pyx'
    translated += name + '.c'
  endforeach
  py.install_sources(folder / '__init__.py', subdir: 'slsi/_core' / folder)
endforeach
translation = custom_target(
  'translation', input: sources, output: translated, depfile: 'translation.dep',
  command: [py, files('translate.py'), '@DEPFILE@', checked.to_string(), '@INPUT@'],
)

py.extension_module('_cyutility', translation[0], c_args: available['baseline'], install: true,
                    subdir: 'slsi/_core', override_options: ['optimization=1'])

foreach index : range(modules.length())
  folder = modules[index][0]
  name = modules[index][1]
  variants = {}
  if name in plain.get(folder, [])
    variants += {name: available['baseline'] + ['-DSLSI_BITS=64']}
  else
    foreach instructions, instruction_flags : instruction_sets
      foreach precision, bits : {'single': '32', 'double': '64'}
        variant = '_'.join(name, instructions, precision)
        variants += {variant: instruction_flags + ['-DSLSI_BITS=' + bits, f'-DPyInit_@name@=PyInit_@variant@']}
      endforeach
    endforeach
  endif
  foreach variant, variant_flags : variants
    py.extension_module(variant, translation[index + 1], c_args: flags + variant_flags, dependencies: openmp,
                        include_directories: ['common', folder], install: true, subdir: 'slsi/_core' / folder)
  endforeach
  py.install_sources(folder / name + '.pyi', subdir: 'slsi/_core' / folder)
endforeach

py.install_sources('__init__.py', subdir: 'slsi/_core')
