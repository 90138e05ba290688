"""One rule for what is not data, in density, stratified depth and regridding."""

import gsw
import numpy as np
import pytest
import xarray as xr
from builders import (
    DEPTH,
    EAST,
    NORTH,
    SECONDS,
    TEMPERATURE,
    close,
    contiguous,
    density_of,
    depth_of,
    profiles,
    series,
    station,
)

import xgravdepth as xg

SECOND = np.array([False, True, False, False])


def meaning(words, **attrs):
    return {"flag_meanings": words} | attrs


# Each marks the second sample, and has look-alikes among the others that must be kept.
SCHEMES = {
    "Argo's characters": ("{}_QC", np.array([b"1", b"4", b"2", b"8"]), {}),
    "characters as objects": ("{}_QC", np.array(["1", "3", " ", "5"], object), {}),
    "IMOS": ("{}_quality_control", np.int8([0, 4, 1, 2]), {}),
    "floats with gaps": ("{}_qc", [1, 3, np.nan, 7], {}),
    "WOCE": ("{}_FLAG_W", [2, 9, 6, 2], {}),
    "SeaDataNet's codes of characters": ("{}_SEADATANET_QC", np.int8([49, 52, 50, 48]), {}),
    "WOD": ("{}_WODflag", [0, 2, 0, 0], {}),
    "WOD with meanings": ("{}_WODflag", [0, 2, 0, 0], meaning("accepted range_out inversion", flag_values=[0, 1, 2])),
    "meanings over habit": ("{}_qc", [4, 1, 3, 4], meaning("bad fair good", flag_values=[1, 3, 4])),
    "values as text": ("{}_qc", [0, 6, 0, 4], meaning("good not_bad bad", flag_values="0, 4, 6")),
    "letters": ("{}_flag", ["G", "X", "G", "G"], meaning("good rejected", flag_values="G X")),
    "masks": ("{}_flag", [0, 6, 4, 5], meaning("calibrated sensor_failed warm", flag_masks=[1, 2, 4])),
    "masks with values": (
        "{}_flag",
        [1, 6, 3, 7],
        meaning("good bad estimated warm", flag_masks=[3, 3, 3, 4], flag_values=[1, 2, 3, 4]),
    ),
}


def flagged(name, scheme="IMOS"):
    pattern, values, attrs = SCHEMES[scheme]
    return station(**{pattern.format(name): ("level", values, attrs)})


@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_scheme(held, scheme):
    ds = flagged("TEMP", scheme)
    close(xg.add_density(held(ds)).density, np.where(SECOND, np.nan, density_of(ds)))


def out_of_range(name):
    ds = station()
    ds[name][1] = {"TEMP": 33.0, "PSAL": 38.0}[name]
    ds[name].attrs["valid_max"] = ds[name].values[1] - 1
    return ds


@pytest.mark.parametrize(
    ("mark", "name"),
    [(flagged, "PRES"), (flagged, "TEMP"), (flagged, "PSAL"), (out_of_range, "TEMP"), (out_of_range, "PSAL")],
)
def test_a_marked_sample_is_as_good_as_absent_in_every_operation(mark, name):
    ds, without = mark(name), station().isel(level=~SECOND)
    assert xg.add_density(ds).density.isnull().values.tolist() == SECOND.tolist()
    close(xg.add_depth(ds, method="stratified").depth[~SECOND], xg.add_depth(without, method="stratified").depth)
    carried = "TEMP" if name == "PRES" else name
    close(xg.to_pressure_levels(ds, [700])[carried], np.interp([700], without.PRES, without[carried]))
    close(xg.add_density(ds, keep_flagged=True).density, density_of(ds))


def test_a_plain_conversion_ignores_flags():
    close(xg.add_depth(flagged("PRES")).depth, depth_of(station().PRES, 40))


def test_a_flag_spoils_only_its_own_variable():
    close(xg.to_pressure_levels(flagged("TEMP"), [600]).PSAL, [34.0])


def test_a_flag_of_any_name_counts_once_it_is_linked():
    ds = station(verdict=("level", [0, 1, 0, 0], meaning("pass fail", flag_values=[0, 1])))
    close(xg.add_density(ds).density, density_of(ds))
    ds.PSAL.attrs["ancillary_variables"] = "absent verdict"
    close(xg.add_density(ds).density, np.where(SECOND, np.nan, density_of(ds)))


@pytest.mark.parametrize("layout", [lambda ds: ds, contiguous], ids=["rows", "ragged"])
@pytest.mark.filterwarnings("ignore:Left out 1 whole cast")
def test_the_flag_of_a_whole_cast(held, layout):
    ds = held(layout(profiles()).assign(TEMP_WODprofileflag=("profile", [0, 5, 0])))
    assert xg.to_pressure_levels(ds, [300]).TEMP.isnull().values.ravel().tolist() == [False, True, False]
    assert xg.add_density(ds).density.isnull().values.reshape(3, 5).mean(1).tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("attrs", "lost"),
    [
        ({"valid_range": [3.0, 20]}, [0, 3]),
        ({"valid_min": 4.0}, [3]),
        ({"valid_max": "9"}, [0]),
        ({"Valid_Max": 9.0}, [0]),
        ({"valid_min": 40.0, "valid_max": -2.0}, []),
    ],
)
def test_valid_ranges(attrs, lost):
    ds = station()
    ds.TEMP.attrs |= attrs
    assert np.flatnonzero(xg.add_density(ds).density.isnull()).tolist() == lost


@pytest.mark.parametrize("decode", [xr.decode_cf, lambda ds: ds], ids=["decoded", "packed"])
def test_the_valid_range_of_a_packed_variable_is_packed_too(decode):
    attrs = TEMPERATURE | {"scale_factor": 0.01, "add_offset": 10.0, "valid_range": np.int16([-900, 1000])}
    ds = decode(station(TEMP=("level", np.int16([1400, -100, -600, -800]), attrs)))
    close(xg.add_density(ds).density, density_of(ds, TEMP=[np.nan, 9, 4, 2]))


def test_no_valid_range_applies_to_the_pressure():
    ds = station()
    ds.PRES[0] = -0.4
    ds.PRES.attrs |= {"valid_min": 0.0, "valid_max": 2000.0}
    close(xg.to_pressure_levels(ds, [0, 2500]).TEMP, np.interp([0, 2500], ds.PRES, ds.TEMP))
    assert xg.add_density(ds).density.notnull().all()


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_an_unwritten_cell_is_not_blended_in(dtype):
    ds = station(oxygen=("level", np.array([200, 9.969209968386869e36, 100, 150], dtype)))
    close(xg.to_pressure_levels(ds, [600]).oxygen, np.interp([600], [5, 1500], [200, 100]), 1e-4)


def test_wod_gives_each_variable_samples_of_its_own(held):
    ds = xr.Dataset(
        {
            "z": ("z_obs", [0.0, 10, 0, 20, 40], DEPTH),
            "z_row_size": ("casts", [2, 3], {"sample_dimension": "z_obs"}),
            "Oxygen": ("Oxygen_obs", [6.0, 60, 4]),
            "Oxygen_row_size": ("casts", [0, 3], {"sample_dimension": "Oxygen_obs"}),
            "Oxygen_WODflag": ("Oxygen_obs", [0, 1, 0]),
            "lat": ("casts", [10.0, 20], NORTH),
        }
    )
    close(xg.to_depth_levels(held(ds), [10]).Oxygen, [[np.nan], [5.5]])


@pytest.mark.parametrize(
    ("fix", "others"),
    [
        (-70.0, {"POSITION_QC": ("time", ["1", "4", "9", "1"])}),
        (-70.0, {"lat_qc": ("time", [1, 3, 1, 1])}),
        (0.0, {"lon": ("time", [8.0, 0, np.nan, 8], EAST)}),
    ],
    ids=["position flag", "own flag", "null island"],
)
def test_gaps_are_filled_only_from_good_fixes(held, fix, others):
    ds = series([3000.0] * 4, lat=("time", [60.0, fix, np.nan, 64], NORTH), **others)
    ds = held(ds.assign_coords(time=("time", [0.0, 1, 3, 4], SECONDS)))
    close(xg.add_depth(ds, fill_latitude=True).depth, -gsw.z_from_p(3000, [60, 61, 63, 64]))
