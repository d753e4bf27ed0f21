import numpy as np
import pytest

import slsi
from slsi.models.flow import tilted_sine
from slsi.models.spectral.harmonics import Harmonics, gaussian_rings
from slsi.models.spectral.implicit import LinearTerms
from slsi.numerics.backend import Backend


def harmonics(truncation=21, reduced=False):
    return Harmonics(truncation, Backend(precision="double", threads=1), reduced=reduced)


def random_spectra(grid):
    real, imaginary = np.random.default_rng(0).normal(size=(2, 3, len(grid.degree)))
    return (real + 1j * imaginary * (grid.order > 0)) * (grid.degree > 0)


def test_grids_are_the_customary_ones():
    assert [gaussian_rings(t) for t in (21, 42, 63, 106, 126, 213)] == [32, 64, 96, 160, 192, 320]


@pytest.mark.parametrize(("reduced", "bound"), [(False, 1e-11), (True, 5e-3)])  # measured 1e-13, 2e-3
def test_transforms_are_inverses(reduced, bound):
    grid = harmonics(42, reduced)
    spectra = random_spectra(grid)
    assert np.abs(grid.to_spectra(grid.wind(*spectra)) - spectra).max() < bound


@pytest.mark.parametrize("reduced", [False, True])
def test_derivatives_of_a_known_field(reduced):
    grid = harmonics(reduced=reduced)
    lat, lon = grid.lat, grid.lon
    spectrum = grid.to_spectra(np.array([np.sin(lat) * np.cos(lat) * np.cos(lon)]))[0]
    gradient = [-np.sin(lat) * np.sin(lon), np.cos(2 * lat) * np.cos(lon)]
    np.testing.assert_allclose(grid.gradient(spectrum), gradient, atol=1e-12)
    stretching, shearing = np.sin(2 * lat) * np.cos(lon), -2 * np.cos(lat) * np.sin(lon)
    nothing, laplacian = 0 * spectrum, -6 * spectrum
    np.testing.assert_allclose(grid.deformation(nothing, laplacian), [stretching, shearing], atol=1e-12)
    np.testing.assert_allclose(grid.deformation(laplacian, nothing), [-shearing, stretching], atol=1e-12)


@pytest.mark.parametrize(("spin", "tilt"), [(0, 0), (900, 0), (900, 1.1)])
def test_linear_terms_equal_those_formed_on_the_grid(spin, tilt):
    grid, half, reference = harmonics(), 1e-3, 5e4
    spectra = random_spectra(grid)
    u, v, divergence = grid.wind(*spectra[:2], spectra[1])
    east, north = grid.gradient(spectra[2])
    coriolis = spin * tilted_sine(grid.lat, grid.lon, tilt)
    change = half * grid.to_spectra(
        np.array([coriolis * v - east, -coriolis * u - north, -reference * divergence])
    )
    terms = LinearTerms(grid, half, reference, spin, tilt)
    np.testing.assert_allclose(terms.advance(spectra), spectra + change, atol=1e-10)
    np.testing.assert_allclose(terms.solve(spectra - change), spectra, atol=1e-10)


def test_no_truncation_aliases_a_product():
    assert all(2 * gaussian_rings(truncation) > 3 * truncation for truncation in range(1, 400))


def test_the_bounds_of_the_rings_give_them_the_areas_of_their_gaussian_weights():
    run = slsi.run("williamson2", model="spectral", truncation=21, days=0, quiet=True)
    areas = np.diff(np.sin(np.radians(run.lat_bnds.values))).ravel()
    assert areas == pytest.approx(np.polynomial.legendre.leggauss(len(areas))[1])
