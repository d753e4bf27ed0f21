"""A function that counts longitudes otherwise than the grid does is pointed out, wherever it is given."""

import numpy as np
import pytest

import slsi
from slsi.models.variables import lat_lon
from slsi.physics import Ocean
from slsi.support.longitudes import check_longitudes

pytestmark = pytest.mark.filterwarnings("error::slsi.InputWarning")
LAT, GLOBE, AMERICA = np.arange(-87.5, 90, 5)[:, None], np.arange(0.0, 360, 5), np.arange(-130.0, -70)
TOY = {"resolution": 10, "levels": 4, "duration": "1h", "every": "1h", "mean": False, "quiet": True}


def bump(centre, width=25):
    return lambda lat, lon: np.exp(-((lat / 20) ** 2) - ((lon - centre) / width) ** 2)


def check(function, lon):
    check_longitudes(lambda lon: function(LAT, lon), lon, function(LAT, lon), "test")


@pytest.mark.parametrize(
    ("function", "lon"),
    [
        *[(bump(centre), GLOBE) for centre in (-175, -130, -30, 0)],
        (bump(-130, 60), GLOBE),
        (lambda lat, lon: (lon > -170) & (lon < -120) & (abs(lat) < 5), GLOBE),
        (lambda lat, lon: lon < 0, GLOBE),
        (lambda lat, lon: 280 + 5 * np.cos(np.radians(lon)) + 2 * bump(-130)(lat, lon), GLOBE),
        (lambda lat, lon: bump(120)(lat, lon) - bump(-130)(lat, lon), GLOBE),
        (bump(260, 5), AMERICA),
        (lambda lat, lon: lon > 200, AMERICA),
    ],
)
def test_a_feature_at_the_other_longitudes_is_noticed(function, lon):
    with pytest.warns(slsi.InputWarning, match="-180 to 180" if lon is GLOBE else "0 to 360"):
        check(function, lon)


@pytest.mark.parametrize(
    ("function", "lon"),
    [
        *[(bump(centre), GLOBE) for centre in (60, 180, 230, 300)],
        (lambda lat, lon: bump(0)(lat, (lon + 130 + 180) % 360 - 180), GLOBE),
        (lambda lat, lon: np.cos(np.radians(4 * lon)), GLOBE),
        (lambda lat, lon: lon < 90, GLOBE),
        (lambda lat, lon: lon > 180, GLOBE),
        (lambda lat, lon: lon + lat, GLOBE),
        (lambda lat, lon: np.array([dict.fromkeys(GLOBE, 1)[each] for each in lon]), GLOBE),
        (bump(-100, 5), AMERICA),
        (lambda lat, lon: abs(lon) < 150, AMERICA),
        (lambda lat, lon: lon**2, AMERICA),
    ],
)
def test_a_function_that_suits_the_grid_is_left_in_peace(function, lon):
    check(function, lon)


def test_a_function_that_draws_random_numbers_is_called_once():
    random, twin = np.random.default_rng(0), np.random.default_rng(0)
    check(lambda lat, lon: lat + random.normal(size=lon.shape), GLOBE)
    assert random.normal() == twin.normal(size=GLOBE.size + 1)[-1]


def nudged(function):
    target = slsi.run("baroclinic-wave", model_levels=True, **TOY)
    nudging = slsi.Nudging(target, weight=lambda sigma, lat, lon: function(lat, lon))
    slsi.run("baroclinic-wave", physics=[nudging], **TOY)


USES = {
    "option": lambda f: slsi.run("aquaplanet", sea_anomaly=f, **TOY),
    "state": lambda f: slsi.GlobalModel(resolution=10, levels=4).set_state(
        ta=lambda sigma, lat, lon: 280 + f(lat, lon), ps=1e5
    ),
    "surface": lambda f: slsi.GlobalModel(resolution=10, levels=4).set_surface(tos_anomaly=f),
    "layer": lambda f: slsi.ShallowWaterModel(resolution=10).set_state(h=lambda *at: 1000 + 9 * f(*at)),
    "ocean": lambda f: slsi.run(
        "aquaplanet", physics=["radiation", Ocean(anomaly=f), "boundary-layer"], **TOY
    ),
    "nudging": nudged,
}


@pytest.mark.parametrize("use", USES)
def test_every_use_of_a_function_is_checked(use):
    with pytest.warns(slsi.InputWarning, match="expect longitudes from -180 to 180"):
        USES[use](bump(-130))


def test_the_bounds_of_longitudes_lie_halfway_between_them_wherever_they_begin():
    axes = lat_lon(np.zeros(1), np.array([-90, 90]), np.array([-120.0, 0, 120]))
    assert axes["lon_bnds"].data.tolist() == [[-180, -60], [-60, 60], [60, 180]]
