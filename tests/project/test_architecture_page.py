"""Follows the steps that docs/architecture.md gives a contributor, in a copy of the package, with the page's code."""

import os
import re
import shutil
import subprocess
import sys
import textwrap

import gsw
import numpy as np
import pytest
import xarray as xr
from builders import ROOT

PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
# Unpacking fails if the page gains a fragment that this file does not run.
KERNEL_FUNCTION, OPERATION_ENTRY, OPTION_FIELD = map(textwrap.dedent, re.findall(r"```py\n(.*?) *```", PAGE, re.DOTALL))

PRESSURE = np.array([0.0, 500.0, 2000.0])
TEMPERATURE = np.array([20.0, 10.0, 4.0])
SALINITY = np.array([36.0, 35.2, 34.9])
LONGITUDE, LATITUDE = -30.0, 25.0

USE_THE_ADDITIONS = """
import xarray as xr
import xgravdepth
from xgravdepth.cli import main

cast = xr.load_dataset("cast.nc")
cast.gravdepth.add_sound_speed().to_netcdf("accessor.nc")
cast.gravdepth.to_pressure_levels([260], shift=10).to_netcdf("shifted.nc")
cast.gravdepth.to_pressure_levels([250]).to_netcdf("unshifted.nc")
assert callable(xgravdepth.add_sound_speed) and callable(xgravdepth.archive.add_sound_speed)
assert any("--shift" in flag.opts for flag in main.commands["regrid"].params)
main(["add-sound-speed", "cast.nc", "-o", "command.nc"])
"""


def insert_before(path, anchor, addition):
    """Insert text before each occurrence of `anchor` in a file."""
    text = path.read_text("utf-8")
    assert anchor in text, f"{path.name} has changed. Check that the page's steps still hold."
    path.write_text(text.replace(anchor, addition + anchor), "utf-8")


def append(path, addition):
    path.write_text(f"{path.read_text('utf-8')}\n\n{addition}", "utf-8")


def add_the_quantity(package):
    append(package / "kernel/teos10/seawater.py", KERNEL_FUNCTION)

    operations = package / "datasets/operations.py"
    insert_before(operations, '    "add_density": ', textwrap.indent(OPERATION_ENTRY, "    "))
    insert_before(operations, "from xgravdepth.options ", "from xgravdepth.kernel.teos10.seawater import sound_speed\n")

    functions = package / "datasets/functions/seawater.py"
    add_density = re.search(r"@public_operation\ndef add_density.*?locals\(\)\)\n", functions.read_text("utf-8"), re.S)
    without_keywords = re.sub(r"    (eos|reference_pressure): .*\n", "", add_density[0])
    insert_before(functions, '"add_absolute_salinity", "', '"add_sound_speed", ')
    append(functions, without_keywords.replace("add_density", "add_sound_speed"))


def add_the_keyword(package):
    insert_before(package / "options.py", "    max_gap: ", textwrap.indent(OPTION_FIELD, "    "))
    insert_before(package / "datasets/functions/levels.py", "    max_gap: ", "    shift: float = 0,\n")

    levels = package / "wrappers/levels.py"
    insert_before(levels, "\n    @classmethod\n    def from_options", "    shift: float\n")
    levels.write_text(levels.read_text("utf-8").replace("max_gap, extend)", "max_gap, extend, options.shift)"), "utf-8")
    insert_before(levels, "        return to_levels(", "        x = x + self.shift\n")

    insert_before(package / "datasets/levels/axis.py", '        "extend": ', '        "shift": levels.shift or "",\n')


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """The folder with the files that the extended package wrote."""
    folder = tmp_path_factory.mktemp("extended")
    package = shutil.copytree(ROOT / "xgravdepth", folder / "xgravdepth", ignore=shutil.ignore_patterns("*.nb[ci]"))
    add_the_quantity(package)
    add_the_keyword(package)
    xr.Dataset(
        {
            "pressure": ("level", PRESSURE, {"standard_name": "sea_water_pressure", "units": "dbar"}),
            "temperature": ("level", TEMPERATURE, {"standard_name": "sea_water_temperature", "units": "degC"}),
            "salinity": ("level", SALINITY, {"standard_name": "sea_water_practical_salinity"}),
        },
        {"lat": ((), LATITUDE, {"units": "degrees_north"}), "lon": ((), LONGITUDE, {"units": "degrees_east"})},
    ).to_netcdf(folder / "cast.nc")
    # The copy has no cache of compiled loops, and compiling them for three samples would take ten seconds.
    environment = os.environ | {"PYTHONPATH": str(folder), "NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", USE_THE_ADDITIONS], cwd=folder, env=environment, check=True)
    return folder


@pytest.mark.parametrize("file", ["accessor.nc", "command.nc"])
def test_the_added_quantity_agrees_with_gsw(results, file):
    absolute_salinity = gsw.SA_from_SP(SALINITY, PRESSURE, LONGITUDE, LATITUDE)
    speed = xr.load_dataset(results / file).sound_speed
    np.testing.assert_allclose(speed, gsw.sound_speed_t_exact(absolute_salinity, TEMPERATURE, PRESSURE), rtol=1e-10)
    assert speed.attrs["standard_name"] == "speed_of_sound_in_sea_water"


def test_the_added_keyword_takes_effect_and_is_recorded_unless_it_has_its_default(results):
    shifted, unshifted = (xr.load_dataset(results / file) for file in ("shifted.nc", "unshifted.nc"))
    assert shifted.temperature.item() == unshifted.temperature.item() == pytest.approx(TEMPERATURE[:2].mean())
    assert any("shift" in key for key in shifted.pressure.attrs)
    assert not any("shift" in key for key in unshifted.pressure.attrs)


def test_every_module_that_the_page_names_exists():
    paths = [path.as_posix() for folder in ("xgravdepth", "tests") for path in (ROOT / folder).rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", PAGE)
    assert named
    assert [name for name in named if not any(path.endswith(f"/{name}") for path in paths)] == []
