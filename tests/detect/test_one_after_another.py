"""What is remembered of one dataset's names and attributes never decides how the next is read."""

import gsw
import numpy as np
import pytest
import xarray as xr
from builders import NORTH

import xgravdepth as xg

READINGS = np.array([1.0, 500.0])


def cast(attrs, **global_attrs):
    return xr.Dataset({"x7": ("n", READINGS, attrs), "lat": ((), 30.0, NORTH)}, attrs=global_attrs)


@pytest.mark.parametrize(
    "attrs",
    [
        {"units": "dbar"},
        {"Units": b"dbar"},
        {"standard_name": np.array(["sea_water_pressure"]), "units": "1e4 Pa"},
        {"long_name": "Sea water pressure", "units": "1e4 Pa"},
    ],
)
def test_the_same_name_with_other_attributes(attrs):
    for _ in range(2):
        with pytest.raises(xg.GravDepthError, match="Found no pressure"):
            xg.add_depth(cast({"units": "1e4 Pa"}))
        np.testing.assert_allclose(xg.add_depth(cast(attrs)).depth, -gsw.z_from_p(READINGS, 30))


def test_the_same_variables_under_another_convention(tmp_path):
    convention = tmp_path / "lab.toml"
    convention.write_text(
        'name = "Lab"\nwhen.attributes.institution = "lab"\npressure = {names = ["x7"], units = "bar"}'
    )
    for _ in range(2):
        with pytest.raises(xg.GravDepthError, match="Found no pressure"):
            xg.add_depth(cast({}, institution="other"), conventions=convention)
        ours = xg.add_depth(cast({}, institution="lab"), conventions=convention, atmospheric_pressure=0)
        np.testing.assert_allclose(ours.depth, -gsw.z_from_p(10 * READINGS, 30))


def test_values_that_are_edited_in_place_are_read_again():
    ds = cast({"units": "dbar", "scale_factor": 2.0}).copy(deep=True)
    xg.add_depth(ds)
    ds["x7"][1] = 50
    np.testing.assert_allclose(xg.add_depth(ds).depth, -gsw.z_from_p([2, 100], 30))
