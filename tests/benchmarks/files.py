"""The command beside NCO, CDO, nccopy and an xarray + gsw script: python tests/benchmarks/files.py [ROW ...]

Each function in `ROWS` is a row, which is skipped without its peer. They need 12 GB in the temporary folder.
"""

import argparse
import os
import shutil
import tempfile
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import samples
from timing import metered, program, python, report, report_most, seconds

MEGABYTES = 600
LEVELS = ",".join(str(5 + 120 * level) for level in range(40))
SCRIPT = """
import pathlib, sys, gsw, xarray as xr
source, target = map(pathlib.Path, sys.argv[1:3])
for path in sorted(source.glob("*.nc")) if source.is_dir() else [source]:
    with xr.open_dataset(path) as ds:
        ds["depth"] = -gsw.z_from_p(ds.PRES, ds.LATITUDE)
        ds.to_netcdf(target / path.name, format=sys.argv[3])
"""
UNESCO = (
    "*x = sin(LATITUDE / 57.29578)^2; *g = 9.780318 * (1 + (5.2788e-3 + 2.36e-5 * x) * x);"
    "depth = float((((-1.82e-15 * PRES + 2.279e-10) * PRES - 2.2512e-5) * PRES + 9.72659) * PRES"
    " / (1.092e-6 * PRES + g))"
)


class Bench:
    """A folder for one row. Our output goes to `ours`, and the peer's to `theirs`."""

    def __init__(self, folder, argo):
        self.source, self.ours, self.theirs = (folder / name for name in ("in.nc", "ours", "theirs"))
        self.argo, self.peak = argo, 0

    def command(self, *arguments, source=None):
        """Its seconds."""
        elapsed, peak = metered("-m", "xgravdepth", *arguments, source or self.source, "-o", self.ours, "--quiet")
        self.peak = max(self.peak, peak)
        return elapsed

    def clear(self, folder):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        os.sync()

    def alone(self, *arguments):
        self.clear(self.ours)
        return self.command(*arguments)

    def race(self, name, ours, peer, floor=None, repeats=3):
        """Both outputs of the last turn stay."""
        turns = iter([self.ours, self.theirs] * (repeats + 1))
        report(name, *seconds(ours, peer, repeats=repeats, before=lambda: self.clear(next(turns))), floor)

    def by_script(self, file_format, source=None):
        python("-c", SCRIPT, source or self.source, self.theirs, file_format)

    def by_nco(self, *flags):
        program("ncap2", "-A", "-v", *flags, "-s", UNESCO, self.source, shutil.copy(self.source, self.theirs))

    def require_agreement(self, name, part, tolerance):
        with netCDF4.Dataset(self.ours / "in.nc") as ours, netCDF4.Dataset(self.theirs / "in.nc") as theirs:
            found, expected = (file[name][part].filled(np.nan) for file in (ours, theirs))
        # CDO also fills a level that has water on one side only.
        assert np.isfinite(found).mean() > 0.25
        np.testing.assert_allclose(found, np.where(np.isnan(found), np.nan, expected), rtol=0, atol=tolerance)

    def small_file(self):
        if self.argo:
            return shutil.copyfile(self.argo, self.source)
        return samples.profiles(self.source, (2, 500), 63, "NETCDF3_CLASSIC")


def one_small_file(bench):
    bench.small_file()
    ours = partial(bench.command, "add-depth")
    bench.race("one Argo file, beside the script", ours, partial(bench.by_script, "NETCDF4"), 0.8, repeats=5)
    if shutil.which("ncap2"):
        bench.race("one Argo file, beside NCO", ours, bench.by_nco, repeats=5)


def batch(bench):
    (floats := bench.small_file().with_name("floats")).mkdir()
    for number in range(500):
        shutil.copyfile(bench.source, floats / f"{number}.nc")
    ours = partial(bench.command, "add-depth", "--jobs", 2, source=floats)
    bench.race("500 Argo files, two jobs, beside the script", ours, partial(bench.by_script, "NETCDF4", floats), 5, 1)


def many_variables(bench):
    for file_format, storage, floor in ("NETCDF4", {"compression": "zlib"}, 3), ("NETCDF3_CLASSIC", {}, 2):
        samples.profiles(bench.source, (10_000, 1000), 8, file_format, "f8", **storage)
        ours, peer = partial(bench.command, "add-depth"), partial(bench.by_script, file_format)
        bench.race(f"eight variables of 10⁷ values, {file_format}, beside the script", ours, peer, floor, repeats=1)


def add_depth(bench):
    samples.profiles(bench.source, (40_000, 1000), 2, compression="zlib")
    ours, peer = partial(bench.command, "add-depth"), partial(bench.by_nco, "-L", 4)
    bench.race("add-depth, two compressed variables of 4·10⁷, beside NCO", ours, peer, 2.5)
    bench.require_agreement("depth", np.s_[-100:], 0.1)
    sizes = [(folder / "in.nc").stat().st_size for folder in (bench.ours, bench.theirs)]
    report_most("  size of the output, beside NCO's", 100 * sizes[0] / sizes[1], 100, "%")


def regrid(bench):
    samples.model(bench.source, (50, 800, 1000))
    peer = partial(program, "cdo", "-s", "-z", "zip_1", f"intlevel,{LEVELS}", bench.source, bench.theirs / "in.nc")
    ours = partial(bench.command, "regrid", "--levels", LEVELS)
    bench.race("regrid, two of 50 × 800 × 1000 onto 40 levels, beside CDO", ours, peer, 2)
    bench.require_agreement("T", np.s_[0, :, 400], 1e-4)


def stratified(bench):
    samples.model(bench.source, (50, 1020, 1440))
    arguments = "add-pressure", "--method", "stratified"
    peer = partial(program, "nccopy", "-d", 1, bench.source, bench.theirs / "in.nc")
    name = "stratified add-pressure, 50 × 1020 × 1440, beside nccopy"
    bench.race(name, partial(bench.command, *arguments), peer, 1 / 1.5, repeats=1)
    once = bench.alone(*arguments)
    samples.model(bench.source, (50, 1020, 1440), steps=10)
    report_most("  ten time steps, over one", bench.alone(*arguments) / once, 12, "times")


def zarr_store(bench):
    """Columns from a chunk for each level. Memory should not follow the time steps."""
    operations = {
        "regrid": ("regrid", "--levels", LEVELS),
        "stratified add-pressure": ("add-pressure", "--method", "stratified"),
    }
    for steps in (1, 10):
        bench.source = samples.model_store(bench.source.with_suffix(".zarr"), (50, 1020, 1440), steps)
        for name, arguments in operations.items():
            bench.peak = 0
            elapsed = bench.alone(*arguments)
            report_most(f"{name}, Zarr, {steps} × 50 × 1020 × 1440, {elapsed:.1f} s", bench.peak, MEGABYTES, "MB")


def tables(bench):
    """Time should follow the samples, however many casts they are in."""
    operations = {
        "stratified depth": ("add-depth", "--method", "stratified"),
        "regrid": ("regrid", "--levels", "10,100,500,1000"),
        "--fill-latitude": ("add-depth", "--fill-latitude"),
    }
    for layout in ("flat", "ragged"):
        samples.table(bench.source, 4000, 5000, layout == "ragged")
        few = {name: min(bench.alone(*arguments) for _ in range(2)) for name, arguments in operations.items()}
        samples.table(bench.source, 40_000, 500, layout == "ragged")
        for name, arguments in operations.items():
            bench.peak = 0
            elapsed = bench.alone(*arguments)
            report_most(f"{name}, 2·10⁷ samples in 40,000 {layout} casts, {elapsed:.1f} s", bench.peak, MEGABYTES, "MB")
            report_most("  time over that for as many samples in 4,000 casts", elapsed / few[name], 2, "times")


def interleaved_tables(bench):
    """Casts that leave no place to cut between them. Memory should not follow the samples, but time should."""
    operations = {
        "stratified depth": ("add-depth", "--method", "stratified"),
        "regrid": ("regrid", "--levels", "10,100,500,1000"),
    }
    layouts = {
        "flat, by level": ("level", False, "in.nc", {}),
        "indexed, at random, compressed": ("random", True, "in.nc", {"zlib": True, "complevel": 1}),
        "flat, four instruments, Zarr": ("time", False, "in.zarr", {}),
    }

    def write(casts, order, indexed, file_name, storage):
        ds, bench.source = samples.interleaved_table(casts, 500, order, indexed), bench.source.with_name(file_name)
        if bench.source.suffix == ".zarr":
            ds.to_zarr(bench.source, mode="w", consolidated=False)
        else:
            ds.to_netcdf(bench.source, encoding=dict.fromkeys(ds, storage))

    for layout, settings in layouts.items():
        write(8000, *settings)
        fifth = {name: min(bench.alone(*arguments) for _ in range(2)) for name, arguments in operations.items()}
        write(40_000, *settings)
        for name, arguments in operations.items():
            bench.peak = 0
            elapsed = bench.alone(*arguments)
            report_most(f"{name}, 2·10⁷ samples, {layout}, {elapsed:.1f} s", bench.peak, MEGABYTES, "MB")
            report_most("  time over that for a fifth of the samples", elapsed / fifth[name], 6, "times")


ROWS = {
    one_small_file: None,
    batch: None,
    many_variables: None,
    add_depth: "ncap2",
    regrid: "cdo",
    stratified: "nccopy",
    zarr_store: None,
    tables: None,
    interleaved_tables: None,
}
"""With the program that each needs."""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"By default all: {', '.join(row.__name__ for row in ROWS)}.")
    parser.add_argument("--argo", help="An Argo profile file. Without it, a synthetic one has as many variables.")
    given = parser.parse_args()
    by_name = {row.__name__: row for row in ROWS}
    if unknown := set(given.rows) - set(by_name):
        parser.error(f"no such row: {', '.join(sorted(unknown))}")
    for row in map(by_name.get, given.rows or by_name):
        if ROWS[row] and not shutil.which(ROWS[row]):
            print(f"{row.__name__}: skipped, as {ROWS[row]} is not installed")
            continue
        with tempfile.TemporaryDirectory() as folder:
            row(bench := Bench(Path(folder), given.argo))
        if row not in (zarr_store, tables, interleaved_tables):
            report_most("  peak memory", bench.peak, MEGABYTES, "MB")


if __name__ == "__main__":
    main()
