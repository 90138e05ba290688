"""A long table is worked on in blocks of whole casts, and gives the bits that it gives in memory."""

import numpy as np
import pytest
import xarray as xr
from builders import EAST, NORTH, PRESSURE, SALINITY, TEMPERATURE, water

import xgravdepth
from xgravdepth.kernel.jit import tiles
from xgravdepth.wrappers import chunking

BLOCK = 50
LEVELS = [20.0, 300.0, 900.0]
TIME = {"standard_name": "time", "units": "seconds since 2020-01-01"}
# Among them a cast without samples, one of a single sample, and one longer than two blocks.
SIZES = np.array([12, 30, 0, 7, 1, 130, 25, 25, 9, 41, 18, 33, 5, 27, 50, 14])
CAST = np.repeat(np.arange(SIZES.size), SIZES)
LATITUDES = np.where(np.isin(np.arange(SIZES.size), [0, 5, 6, 15]), np.nan, np.linspace(-50, 10, SIZES.size))


def samples(p):
    S, T = water(p + np.random.default_rng(0).uniform(0, 30, p.size))
    T[::17] = np.nan
    return {"p": ("obs", p, PRESSURE), "T": ("obs", T, TEMPERATURE), "S": ("obs", S, SALINITY)}


def casts(dim, rows, numbers=None):
    numbers = np.arange(SIZES.size) if numbers is None else numbers
    return {
        "id": (dim, numbers[rows], {"cf_role": "profile_id"}),
        "time": (dim, 3600.0 * np.arange(SIZES.size)[rows], TIME),
        "lat": (dim, LATITUDES[rows], NORTH),
        "lon": (dim, np.linspace(-30, -10, SIZES.size)[rows], EAST),
    }


def downcasts():
    return samples(np.concatenate([np.linspace(3, 1000 + 10 * size, size) for size in SIZES]))


def flat(numbers=None):
    return xr.Dataset(downcasts() | casts("obs", CAST, numbers), attrs={"featureType": "profile"})


def ragged(link):
    return xr.Dataset(downcasts() | casts("profile", slice(None)) | {"link": link}, attrs={"featureType": "profile"})


def indexed():
    return ragged(("obs", CAST.astype("i4"), {"instance_dimension": "profile"}))


def track():
    steps = np.arange(600)
    latitude = np.where((steps % 90 < 3) & (steps < 400), 20 + steps / 500, np.nan)
    position = {
        "lat": ("obs", latitude, NORTH),
        "lon": ("obs", latitude - 60, EAST),
        "time": ("obs", 9.0 * steps, TIME),
    }
    return xr.Dataset(samples(2 + 30.0 * abs((steps + 35) % 70 - 35)) | position, attrs={"featureType": "trajectory"})


LAYOUTS = {
    "flat": flat,
    "flat, numbered out of order": lambda: flat(np.random.default_rng(1).permutation(SIZES.size)),
    "contiguous": lambda: ragged(("profile", SIZES.astype("i4"), {"sample_dimension": "obs"})),
    "indexed": indexed,
    "interleaved": lambda: indexed().isel(obs=np.argsort(CAST // 2, kind="stable").reshape(7, -1).T.ravel()),
    "track": track,
}
OPERATIONS = {
    "stratified": ("add_depth", {"method": "stratified"}),
    "filled": ("add_depth", {"fill_latitude": True}),
    "stratified and filled": ("add_depth", {"method": "stratified", "fill_latitude": True}),
    "linear": ("to_depth_levels", {"levels": LEVELS, "fill_latitude": True}),
    "binned": ("to_pressure_levels", {"levels": LEVELS, "method": "bin"}),
    "density": ("to_density_levels", {"levels": [26.0, 27.0], "fill_latitude": True}),
}
pytestmark = [pytest.mark.filterwarnings("ignore::xgravdepth.GravDepthWarning")]


@pytest.fixture(params=LAYOUTS)
def layout(request):
    return request.param


@pytest.fixture(params=OPERATIONS)
def case(request, layout, monkeypatch):
    """The dataset, the operation, its options, and the result in one piece. From here on the table is long."""
    ds, (operation, options) = LAYOUTS[layout](), OPERATIONS[request.param]
    options = options | ({"casts": "auto"} if layout == "track" and request.param != "filled" else {})
    expected = getattr(xgravdepth, operation)(ds, **options)
    assert all(np.isfinite(expected[name]).any() for name in {"depth", "T"} & set(expected.variables))
    monkeypatch.setattr(chunking, "BLOCK", BLOCK)
    return ds, operation, options, expected


def require_same_bits(found, expected):
    assert set(found.variables) == set(expected.variables)
    for name, variable in expected.variables.items():
        assert found[name].dims == variable.dims
        np.testing.assert_array_equal(found[name].values, variable.values, err_msg=name)


def test_on_dask(case):
    ds, operation, options, expected = case
    found = getattr(xgravdepth, operation)(ds.chunk(obs=64), **options)
    assert found["depth" if operation == "add_depth" else "T"].chunks is not None
    require_same_bits(found.compute(), expected)


def test_in_the_command(case, run, tmp_path):
    ds, operation, options, expected = case
    ds.to_netcdf(tmp_path / "in.nc")
    words = ["add-depth"] if operation == "add_depth" else ["regrid", "--to", operation.split("_")[1]]
    for key, value in options.items():
        words.append("--" + key.replace("_", "-"))
        words += [] if value is True else [",".join(map(str, value)) if key == "levels" else value]
    run(*words, tmp_path / "in.nc", "-o", tmp_path / "out.nc")
    require_same_bits(xr.load_dataset(tmp_path / "out.nc", decode_times=False), expected)


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name != "interleaved"])
@pytest.mark.parametrize("case", ["stratified", "linear"], indirect=True)
def test_the_kernel_gets_each_sample_once_and_never_the_whole_table(case, monkeypatch):
    def noted(self, *arrays, cast=None, start=tiles.Tiling.__init__, **settings):
        sizes.extend([] if cast is None else [np.size(cast)])
        start(self, *arrays, cast=cast, **settings)

    (ds, operation, options, _), sizes = case, []
    monkeypatch.setattr(tiles.Tiling, "__init__", noted)
    result = getattr(xgravdepth, operation)(ds.chunk(obs=64), **options)
    result["depth" if operation == "add_depth" else "T"].variable.compute()
    assert sum(sizes) == ds.sizes["obs"]
    assert max(sizes) <= BLOCK + SIZES.max()
