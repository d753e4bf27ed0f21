"""The correction that gives the longest gravity waves their true speed, and the tides their phase."""

import itertools
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from scipy.special import lpmv

import slsi
from slsi.models.globe.long_waves import LongWaves, legendre
from slsi.support.planet import EARTH

STILL = {"resolution": 15, "levels": 8, "rotation_rate": 0, "off_centring": 0, "divergence_damping": 0}


def sectoral(lat, lon, degree=2, phase=0.0):
    return np.cos(np.radians(lat)) ** degree * np.cos(degree * np.radians(lon) + phase)


def amplitudes(model, days, degree=2):
    """The complex amplitude of ln ps in that harmonic, after each hour."""
    shape, count = np.cos(np.radians(model.grid.lat[:, None])) ** degree, round(3600 / model.dt)
    wave, found = shape * np.exp(-1j * degree * np.radians(model.grid.lon)), []
    for step in range(24 * days * count):
        model.step(step * model.dt)
        if (step + 1) % count == 0:
            found.append((model.columns()[0]["log_surface_pressure"][0] * wave).mean())
    return np.array(found)


def lamb_wave(degree, **options):
    """The frequency of Lamb's wave over the exact one, and the share of its amplitude that is left."""
    model = slsi.GlobalModel(precision="double", **STILL | options)
    model.set_state(
        ps=lambda lat, lon: 1e5 + sectoral(lat, lon, degree),
        ta=lambda sigma, lat, lon: (
            250 + 250e-5 * EARTH.kappa * sigma**-EARTH.kappa * sectoral(lat, lon, degree)
        ),
    )
    values = amplitudes(model, 4, degree).real
    turn = np.abs(np.fft.rfft(values * np.hanning(len(values)), 2**16)).argmax() * 2 * np.pi / 2**16
    exact = np.sqrt(EARTH.gas_constant * 250 / (1 - EARTH.kappa) * degree * (degree + 1)) / EARTH.radius
    return turn / 3600 / exact, np.abs(values[-24:]).max() / np.abs(values[:24]).max()


@pytest.mark.parametrize("scheme", ["settls", "iterative"])
@pytest.mark.parametrize("degree", [2, 3])
def test_lambs_wave_keeps_the_speed_of_a_short_step(scheme, degree):
    short, plain = lamb_wave(degree, dt="10min")[0], lamb_wave(degree, scheme=scheme)[0]
    corrected, left = lamb_wave(degree, scheme=scheme, long_waves=True)
    assert short == pytest.approx(1, abs=0.03)  # which the eight levels account for
    assert abs(corrected - short) < 0.2 * (short - plain) and left < 1.1


class Sunshine(slsi.Process):
    """A half-daily heating, as its mean over the step that has just ended."""

    def __call__(self, air):
        return {"ta": 1e-5 * sectoral(air.lat, air.lon, 2, 4 * np.pi * (air.time - air.dt / 2) / 86400)}


def test_a_forced_tide_keeps_the_phase_of_a_short_step():
    def tide(**options):
        model = slsi.GlobalModel(resolution=15, levels=8, physics=[Sunshine()], **options)
        model.set_state(ta=lambda sigma, lat, lon: np.maximum(288 * sigma**0.19, 215))
        return amplitudes(model, 3)

    short = tide(dt="5min", long_waves=True)
    plain, corrected = (np.std(tide(long_waves=on) - short) / np.std(short) for on in (False, True))
    assert corrected < 0.25 * plain and plain > 0.5


def test_steady_flow_is_left_alone():
    on, off = (
        slsi.run("williamson2", resolution=10, days=2, every="2d", quiet=True, long_waves=x).h
        for x in (True, False)
    )
    assert abs(on[-1] - off[-1]).max() < abs(off[-1] - off[0]).max()
    assert not on.equals(off)


def test_it_is_the_default_with_radiation_and_changes_nothing_in_a_restart(tmp_path):
    options = {"resolution": 15, "levels": 8, "every": "3h", "mean": False, "quiet": True}
    whole = slsi.run("earth", duration="6h", **options)
    assert not whole.ps.equals(slsi.run("earth", duration="6h", long_waves=False, **options).ps)
    slsi.run("earth", duration="3h", checkpoint=tmp_path / "saved.nc", **options)
    resumed = slsi.resume(tmp_path / "saved.nc", duration="6h", quiet=True)
    xr.testing.assert_equal(resumed.ps[-1], whole.ps[-1])


def test_the_papers_scheme_refuses_it():
    with pytest.raises(slsi.InputError, match="no-long-waves"):
        slsi.GlobalModel(resolution=15, scheme="bates", long_waves=True)


def test_the_harmonics_are_legendres():
    sines, weights = np.polynomial.legendre.leggauss(12)
    shapes = legendre(np.arcsin(sines), weights, 4)
    for order, degree in itertools.product(range(5), range(1, 5)):
        exact = lpmv(order, degree, sines)
        norm = np.sqrt(weights @ exact**2) or 1
        assert np.abs(shapes[order, degree - 1]) == pytest.approx(np.abs(exact) / norm, abs=1e-12)


def corrector(dt, temperature=300.0, resolution=15, **start):
    """The correction of a model whose reference is at 300 K, after one step."""
    options = STILL | {"resolution": resolution, "reference_temperature": 300, "vertical_coordinate": "sigma"}
    model = slsi.GlobalModel(precision="double", long_waves=True, dt=f"{dt}s", **options)
    model.set_state(ta=temperature, **start)
    with mock.patch.object(LongWaves, "correct", autospec=True, side_effect=LongWaves.correct) as correct:
        model.step(0.0)
    return model, correct.call_args.args[0]


@pytest.mark.parametrize(
    ("dt", "resolution", "count"), [(600, 15, 3), (600, 4, 8), (3600, 4, 5), (7200, 15, 2)]
)
def test_the_corrected_degrees_are_well_resolved_and_turn_by_at_most_six_fifths(dt, resolution, count):
    """Lamb's wave moves at 347 m/s, so in an hour degree 5 turns by 1.07 radians and degree 6 by 1.27."""
    assert corrector(dt, resolution=resolution)[1].count == count


@pytest.mark.parametrize("temperature", [300.0, 240.0])
def test_the_inertia_of_each_harmonic_cancels_the_slowing_of_the_step(temperature):
    """A turn of θ is short by θ²/12, and by c θ²/4 more if a share c of its square is extrapolated."""
    model, waves = corrector(600, temperature)
    gain, coldness = waves._matrices(model._state.fields)[0].ravel(), 1 - temperature / 300
    squares = np.array([2, 6, 12]) / EARTH.radius**2
    turns = waves._solver.modes.speeds[0] ** 2 * squares * 600**2
    assert gain * squares * 300 == pytest.approx(turns * ((1 - coldness) / 6 + coldness / 2), rel=0.005)


def test_the_correction_turns_with_the_wave():
    def pressure(phase):
        model = corrector(3600, 250.0, ps=lambda lat, lon: 1e5 + sectoral(lat, lon, 2, phase))[0]
        model.step(3600.0)
        return model.to_xarray().ps.values

    np.testing.assert_allclose(pressure(np.pi / 3), np.roll(pressure(0), -2, axis=1), rtol=0, atol=1e-7)
