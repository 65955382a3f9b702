"""Maps anywhere on the globe, checked by great-circle distances and by where the land is."""

import numpy as np
import pytest
from matplotlib.path import Path

from pipage.report.maps import site_map
from pipage.report.projections import Region, WholeWorld, projection_for
from pipage.scenarios.objectives.geometry import embed, true_distance


def apart(places, centre):
    return true_distance(np.linalg.norm(embed(places, True) - embed(centre[None], True), axis=1), True)


@pytest.mark.parametrize("centre", [(179.9, -17), (30, 90), (-100, -89.5), (10.75, 59.9)])
@pytest.mark.parametrize("radius", [0.05, 800])
def test_a_reach_is_a_true_circle_wherever_it_is(centre, radius):
    centre = np.array(centre, float)
    elsewhere = Region(centre * [1, 0.97] + [5, 0])
    [ring] = elsewhere.circle(centre, radius)
    around = elsewhere.places(ring)
    assert apart(around, centre) == pytest.approx(radius, rel=1e-6)
    assert np.ptp(projection_for(around, True).flat(around), axis=0) == pytest.approx(2 * radius, rel=0.01)


def test_on_a_map_of_the_world_a_reach_wraps_around_the_edge_and_the_pole():
    rng = np.random.default_rng(0)
    places = np.column_stack([rng.uniform(-180, 180, 2000), rng.uniform(-90, 90, 2000)])
    world = projection_for(places, True)
    assert isinstance(world, WholeWorld)
    for centre in np.array([(world.middle + 179, 10), (40, 80), (-70, -75)]):
        inside = sum(Path(ring).contains_points(world.flat(places)) for ring in world.circle(centre, 2500))
        clear = np.abs(apart(places, centre) - 2500) > 50
        assert inside[clear].tolist() == (apart(places, centre) < 2500)[clear].tolist()


def drawn(positions, geographic=True, reach=20):
    setup = {"agents": ["1"], "sites": ["a", "b"], "owners": [0, 0], "positions": positions}
    setup |= {"geographic": geographic, "scenery": {"reach": reach}, "demand": []}
    points = [
        {"x": x, "y": y, "weight": 1, "site": site}
        for (x, y), site in zip(positions, ("a", None), strict=True)
    ]
    return site_map(setup, points, ["a"])


def test_land_is_under_a_site_on_fiji_and_not_under_one_across_the_antimeridian():
    figure, remarks = drawn([[178.0, -17.8], [-179.6, -18.4]])
    axes = figure.axes[0]
    on_land = {
        line.get_marker(): any(
            land.contains_point(line.get_xydata()[0]) for land in axes.collections[0].get_paths()
        )
        for line in axes.lines
        if line.get_marker() in ("o", "x")
    }
    assert on_land == {"o": True, "x": False} and "Natural Earth" in " ".join(remarks)
    assert np.ptp(axes.get_xlim()) < 400 and "50 km" in [text.get_text() for text in axes.texts]


@pytest.mark.parametrize(
    ("positions", "geographic", "scale"),
    [
        ([[10.75, 59.91], [10.755, 59.91]], True, "50 m"),
        ([[0, 0], [900, 0]], False, "200"),
        ([[5, 5], [5, 5]], False, "0.005"),
    ],
)
def test_a_city_block_and_a_plane_get_a_scale_and_no_coast(positions, geographic, scale):
    figure, remarks = drawn(positions, geographic, reach=0.01)
    assert scale in [text.get_text() for text in figure.axes[0].texts] and "Natural Earth" not in " ".join(
        remarks
    )
