"""The bins of an ADCP or an echosounder."""

import numpy as np
import pytest
import xarray as xr
from builders import DEPTH, close, depth_of, profiler

import xgravdepth as xg
from xgravdepth import GravDepthError

SENSOR, DISTANCES = depth_of([[50], [52]], 30), np.array([4.0, 8, 12])


@pytest.mark.parametrize(("looking", "sign"), [("up", -1), ("down", 1)])
def test_the_depth_of_each_bin(held, looking, sign):
    result = xg.add_depth(held(profiler()), distance="range", looking=looking)
    close(result.bin_depth, SENSOR + sign * DISTANCES)
    assert result.echo.coords["bin_depth"].standard_name == "depth"
    close(xg.add_height(held(profiler()), distance="range", looking=looking, name="z").z, -SENSOR - sign * DISTANCES)


def test_from_a_depth_no_latitude_is_needed():
    ds = profiler(distances=DISTANCES * 100, units="cm").drop_vars(["pressure", "lat"])
    ds["depth"] = "time", [5.0, 6], DEPTH
    close(xg.add_depth(ds, distance="range", looking="down").bin_depth, np.add.outer([5, 6], DISTANCES))


def test_a_bin_above_the_surface_is_missing(held):
    depth = xg.add_depth(held(profiler(distances=[10.0, 50.5, 60])), distance="range", looking="up").bin_depth
    close(depth, SENSOR - [[10, np.nan, np.nan], [10, 50.5, np.nan]])


def test_distances_that_are_negative_already_are_not_turned_twice():
    close(xg.add_depth(profiler(distances=-DISTANCES), distance="range", looking="down").bin_depth, SENSOR + DISTANCES)


def test_distances_as_an_array():
    distance = xr.DataArray(DISTANCES + 1, dims="range", attrs={"units": "m"})
    close(xg.add_depth(profiler(), distance=distance, looking="up").bin_depth, SENSOR - DISTANCES - 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distance": "range"}, '`looking="up"`'),
        ({"looking": "up"}, "`distance=`"),
        ({"distance": "range", "looking": "north"}, "down, up"),
        ({"distance": "echo", "looking": "up"}, "no units"),
    ],
)
def test_what_is_not_settled_is_asked_for(options, message):
    with pytest.raises(GravDepthError, match=message):
        xg.add_depth(profiler(), **options)


@pytest.mark.parametrize(
    ("ds", "options", "sign"),
    [
        (profiler(), {"distance": "range", "looking": "up"}, -1),
        (profiler("DIST_ALONG_BEAMS").rename(pressure="PRES_REL"), {}, -1),
        (profiler("HEIGHT_ABOVE_SENSOR", -DISTANCES, positive="up").rename(pressure="PRES_REL"), {}, 1),
        (profiler("bindist").assign_attrs(orientation="DOWN"), {}, 1),
        (profiler().assign_attrs(inst_type="ADCP", orientation="up"), {}, -1),
    ],
    ids=["asked", "IMOS up", "IMOS down", "EPIC", "dolfyn"],
)
def test_bins_on_levels(held, ds, options, sign):
    level = 50 + 9 * sign
    close(xg.to_depth_levels(held(ds), [level], **options).echo, sign * (level - SENSOR) / 4 - 1)


@pytest.mark.parametrize("attrs", [{}, {"inst_type": "ADCP"}, {"orientation": "up"}])
def test_bins_that_no_convention_settles_are_not_used_unasked(attrs):
    with pytest.raises(GravDepthError, match="`distance=`"):
        xg.to_depth_levels(profiler().assign_attrs(attrs), [45])
