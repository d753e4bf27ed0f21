# The kernel modules of a `Backend` as a type checker sees them, so that it checks every call of a kernel.

import slsi._core.box.departures
import slsi._core.box.mixing
import slsi._core.box.moisture
import slsi._core.box.pressure
import slsi._core.common.addition
import slsi._core.common.cascade
import slsi._core.common.cascade_adjoint
import slsi._core.common.columns
import slsi._core.common.columns_adjoint
import slsi._core.common.conservation
import slsi._core.common.conservation_adjoint
import slsi._core.common.extrapolation
import slsi._core.common.interpolation
import slsi._core.common.isobars
import slsi._core.common.mass_fluxes
import slsi._core.common.mass_fluxes_adjoint
import slsi._core.common.sources
import slsi._core.common.staggering
import slsi._core.common.staggering_adjoint
import slsi._core.common.sweep_limits
import slsi._core.common.sweeps
import slsi._core.common.sweeps_adjoint
import slsi._core.common.trajectories
import slsi._core.common.tridiagonal
import slsi._core.physics.adjustment
import slsi._core.physics.bulk
import slsi._core.physics.buoyancy
import slsi._core.physics.clouds
import slsi._core.physics.condensing
import slsi._core.physics.daylight
import slsi._core.physics.gravity_waves
import slsi._core.physics.humidity
import slsi._core.physics.hydrostatics
import slsi._core.physics.longwave
import slsi._core.physics.mountains
import slsi._core.physics.plumes
import slsi._core.physics.radiant_heat
import slsi._core.physics.sea_ice
import slsi._core.physics.shortwave
import slsi._core.physics.soil
import slsi._core.physics.tracer_columns
import slsi._core.physics.turbulence
import slsi._core.plane.equations
import slsi._core.plane.helmholtz
import slsi._core.plane.leapfrog
import slsi._core.plane.relaxation
import slsi._core.rings.paths
import slsi._core.rings.scattered
import slsi._core.sphere.elimination
import slsi._core.sphere.fourier
import slsi._core.sphere.meridional
import slsi._core.sphere.poles
import slsi._core.sphere.poles_adjoint
import slsi._core.sphere.tendencies
import slsi._core.sphere.tendencies_adjoint

class Kernels:
    class departures:
        interpolate = staticmethod(slsi._core.box.departures.interpolate)
        trace = staticmethod(slsi._core.box.departures.trace)
        velocities = staticmethod(slsi._core.box.departures.velocities)

    class mixing:
        diffuse = staticmethod(slsi._core.box.mixing.diffuse)
        fill_padding = staticmethod(slsi._core.box.mixing.fill_padding)
        relax = staticmethod(slsi._core.box.mixing.relax)
        survey = staticmethod(slsi._core.box.mixing.survey)
        viscosity = staticmethod(slsi._core.box.mixing.viscosity)

    class moisture:
        arrive = staticmethod(slsi._core.box.moisture.arrive)
        depart = staticmethod(slsi._core.box.moisture.depart)
        gather = staticmethod(slsi._core.box.moisture.gather)
        precipitate = staticmethod(slsi._core.box.moisture.precipitate)

    class pressure:
        accelerate = staticmethod(slsi._core.box.pressure.accelerate)
        continuity = staticmethod(slsi._core.box.pressure.continuity)
        correct = staticmethod(slsi._core.box.pressure.correct)
        level_fluxes = staticmethod(slsi._core.box.pressure.level_fluxes)
        rotate = staticmethod(slsi._core.box.pressure.rotate)
        transform = staticmethod(slsi._core.box.pressure.transform)

    class addition:
        add = staticmethod(slsi._core.common.addition.add)

    class cascade_adjoint:
        interpolate = staticmethod(slsi._core.common.cascade_adjoint.interpolate)

    class cascade:
        interpolate_scalars = staticmethod(slsi._core.common.cascade.interpolate_scalars)
        interpolate_with_wind = staticmethod(slsi._core.common.cascade.interpolate_with_wind)
        iterate = staticmethod(slsi._core.common.cascade.iterate)
        iterate_accelerated = staticmethod(slsi._core.common.cascade.iterate_accelerated)

    class columns_adjoint:
        complete = staticmethod(slsi._core.common.columns_adjoint.complete)
        prepare = staticmethod(slsi._core.common.columns_adjoint.prepare)

    class columns:
        complete = staticmethod(slsi._core.common.columns.complete)
        prepare = staticmethod(slsi._core.common.columns.prepare)

    class conservation_adjoint:
        correct = staticmethod(slsi._core.common.conservation_adjoint.correct)

    class conservation:
        correct = staticmethod(slsi._core.common.conservation.correct)
        energy = staticmethod(slsi._core.common.conservation.energy)
        measure = staticmethod(slsi._core.common.conservation.measure)
        remove_excess = staticmethod(slsi._core.common.conservation.remove_excess)

    class extrapolation:
        extrapolate = staticmethod(slsi._core.common.extrapolation.extrapolate)

    class interpolation:
        interpolate_scalars = staticmethod(slsi._core.common.interpolation.interpolate_scalars)
        interpolate_wind = staticmethod(slsi._core.common.interpolation.interpolate_wind)

    class isobars:
        interpolate = staticmethod(slsi._core.common.isobars.interpolate)
        locate = staticmethod(slsi._core.common.isobars.locate)

    class mass_fluxes_adjoint:
        diagnose = staticmethod(slsi._core.common.mass_fluxes_adjoint.diagnose)

    class mass_fluxes:
        diagnose = staticmethod(slsi._core.common.mass_fluxes.diagnose)

    class sources:
        accumulate = staticmethod(slsi._core.common.sources.accumulate)
        difference = staticmethod(slsi._core.common.sources.difference)
        integrate = staticmethod(slsi._core.common.sources.integrate)
        is_finite = staticmethod(slsi._core.common.sources.is_finite)
        observe = staticmethod(slsi._core.common.sources.observe)

    class staggering_adjoint:
        spread = staticmethod(slsi._core.common.staggering_adjoint.spread)

    class staggering:
        add_change = staticmethod(slsi._core.common.staggering.add_change)
        collocate = staticmethod(slsi._core.common.staggering.collocate)

    class sweep_limits:
        extremes = staticmethod(slsi._core.common.sweep_limits.extremes)
        strain = staticmethod(slsi._core.common.sweep_limits.strain)

    class sweeps_adjoint:
        sweep = staticmethod(slsi._core.common.sweeps_adjoint.sweep)

    class sweeps:
        sweep = staticmethod(slsi._core.common.sweeps.sweep)

    class trajectories:
        iterate = staticmethod(slsi._core.common.trajectories.iterate)

    class tridiagonal:
        factor = staticmethod(slsi._core.common.tridiagonal.factor)
        solve = staticmethod(slsi._core.common.tridiagonal.solve)

    class fourier:
        analyse = staticmethod(slsi._core.sphere.fourier.analyse)
        synthesise = staticmethod(slsi._core.sphere.fourier.synthesise)

    class meridional:
        solve_blocks = staticmethod(slsi._core.sphere.meridional.solve_blocks)
        sweep = staticmethod(slsi._core.sphere.meridional.sweep)

    class poles_adjoint:
        unfold = staticmethod(slsi._core.sphere.poles_adjoint.unfold)

    class poles:
        fold = staticmethod(slsi._core.sphere.poles.fold)

    class tendencies_adjoint:
        evaluate = staticmethod(slsi._core.sphere.tendencies_adjoint.evaluate)

    class tendencies:
        evaluate = staticmethod(slsi._core.sphere.tendencies.evaluate)

    class elimination:
        factorise = staticmethod(slsi._core.sphere.elimination.factorise)

    class equations:
        evaluate = staticmethod(slsi._core.plane.equations.evaluate)

    class leapfrog:
        leap = staticmethod(slsi._core.plane.leapfrog.leap)

    class relaxation:
        damp_upslope = staticmethod(slsi._core.plane.relaxation.damp_upslope)
        relax = staticmethod(slsi._core.plane.relaxation.relax)

    class helmholtz:
        coarsen = staticmethod(slsi._core.plane.helmholtz.coarsen)
        diverge = staticmethod(slsi._core.plane.helmholtz.diverge)
        mix = staticmethod(slsi._core.plane.helmholtz.mix)
        push = staticmethod(slsi._core.plane.helmholtz.push)
        solve = staticmethod(slsi._core.plane.helmholtz.solve)
        stagger = staticmethod(slsi._core.plane.helmholtz.stagger)
        turn = staticmethod(slsi._core.plane.helmholtz.turn)

    class paths:
        interpolate = staticmethod(slsi._core.rings.paths.interpolate)
        midpoints = staticmethod(slsi._core.rings.paths.midpoints)
        nearest = staticmethod(slsi._core.rings.paths.nearest)

    class scattered:
        interpolate = staticmethod(slsi._core.rings.scattered.interpolate)
        interpolate_rings = staticmethod(slsi._core.rings.scattered.interpolate_rings)

    class adjustment:
        adjust = staticmethod(slsi._core.physics.adjustment.adjust)

    class bulk:
        mix = staticmethod(slsi._core.physics.bulk.mix)

    class buoyancy:
        lift = staticmethod(slsi._core.physics.buoyancy.lift)

    class clouds:
        diagnose = staticmethod(slsi._core.physics.clouds.diagnose)

    class condensing:
        precipitate = staticmethod(slsi._core.physics.condensing.precipitate)

    class daylight:
        average = staticmethod(slsi._core.physics.daylight.average)

    class humidity:
        relative = staticmethod(slsi._core.physics.humidity.relative)

    class hydrostatics:
        locate = staticmethod(slsi._core.physics.hydrostatics.locate)

    class longwave:
        transfer = staticmethod(slsi._core.physics.longwave.transfer)

    class gravity_waves:
        drag = staticmethod(slsi._core.physics.gravity_waves.drag)

    class mountains:
        drag = staticmethod(slsi._core.physics.mountains.drag)

    class plumes:
        convect = staticmethod(slsi._core.physics.plumes.convect)

    class radiant_heat:
        share = staticmethod(slsi._core.physics.radiant_heat.share)
        warm = staticmethod(slsi._core.physics.radiant_heat.warm)

    class sea_ice:
        describe = staticmethod(slsi._core.physics.sea_ice.describe)
        prescribe = staticmethod(slsi._core.physics.sea_ice.prescribe)

    class shortwave:
        transfer = staticmethod(slsi._core.physics.shortwave.transfer)

    class soil:
        advance = staticmethod(slsi._core.physics.soil.advance)
        describe = staticmethod(slsi._core.physics.soil.describe)

    class tracer_columns:
        convect = staticmethod(slsi._core.physics.tracer_columns.convect)
        diffuse = staticmethod(slsi._core.physics.tracer_columns.diffuse)
        remove = staticmethod(slsi._core.physics.tracer_columns.remove)
        settle = staticmethod(slsi._core.physics.tracer_columns.settle)

    class turbulence:
        mix = staticmethod(slsi._core.physics.turbulence.mix)
