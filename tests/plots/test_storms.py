"""Pictures of the non-hydrostatic model."""

import numpy as np
import pytest
from PIL import Image

import slsi


@pytest.fixture(scope="module")
def storm():
    return slsi.run(
        "supercell", size="40km", levels=16, amplitude=4, duration="40min", every="20min", quiet=True
    )


@pytest.fixture(scope="module")
def ridge():
    return slsi.run("ridge", size="20km", levels=30, duration="30min", quiet=True)


def legend(axes):
    return " ".join(text.get_text() for text in axes.get_legend().get_texts())


def test_a_box_gets_a_map_and_a_section_through_its_updraught(storm):
    plan, section = slsi.plot(storm).axes[:2]
    assert "updraught" in legend(plan)
    assert all(word in legend(section) for word in ("isentropes", "cloud", "rain"))
    strongest = abs(float(storm.wa[-1].max(["z", "x"]).idxmax("y"))) / 1000
    assert section.get_title("left") == f"Section at y = {-strongest:g} km"


def test_height_and_y_choose_what_is_shaded(storm):
    marked = storm.assign(mark=(storm.z + storm.y + 0 * storm.wa).assign_attrs(units="m"))
    shaded = slsi.plot(marked, variable="mark", kind="map", height="5600m").axes[0].collections[0]
    assert (shaded.zmin + shaded.zmax) / 2 == 5625
    shaded = slsi.plot(marked, variable="mark", y="-7km").axes[0].collections[0]
    assert shaded.zmin == 625 - 7000


def test_a_map_names_its_layer_and_says_when_it_is_dry(storm):
    assert "layer at 5.625 km" in slsi.plot(storm, kind="map", height="5600m").axes[0].get_title("left")
    assert [text.get_text() for text in slsi.plot(storm, time=0).axes[0].texts] == ["No rain"]
    assert not slsi.plot(storm).axes[0].texts


def test_the_titles_of_a_series_are_whole(storm):
    titles = [axes.get_title("left").replace("\n", " ") for axes in slsi.plot(storm, kind="series").axes]
    assert "Rain since the start, over the whole domain" in titles


def test_a_section_follows_the_ground_and_leaves_out_the_sponge(ridge):
    axes = slsi.plot(ridge).axes[0]
    assert axes.get_ylim()[1] == pytest.approx(19.5, abs=0.1)
    assert np.max(axes.collections[-1].get_paths()[0].vertices[:, 1]) == pytest.approx(
        ridge.orog.max() / 1000
    )


def test_an_animation_has_a_frame_for_each_time(storm, tmp_path):
    slsi.plot(storm, kind="map", output=tmp_path / "storm.gif", dpi=30)
    with Image.open(tmp_path / "storm.gif") as picture:
        assert picture.n_frames == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kind": "jet"}, "no picture with --kind jet"),
        ({"level": 500}, "no picture with level"),
        ({"y": "90km"}, "outside"),
        ({"kind": "section", "variable": "pr"}, "lies on"),
        ({"kind": "map", "height": "90km"}, "above the top"),
    ],
)
def test_what_cannot_be_drawn_is_refused(storm, ridge, options, words):
    with pytest.raises(slsi.InputError, match=words):
        slsi.plot(storm, **options)
    with pytest.raises(slsi.InputError, match="slice"):
        slsi.plot(ridge, kind="map")
