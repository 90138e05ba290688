import ast
import subprocess
import sys

import pytest
from builders import ROOT

LAYERS = [
    *("version", "errors", "kernel", "options", "signatures"),
    *("cf", "conventions", "detect", "wrappers", "checks", "datasets", "archive", "cli"),
]
MODULES = [
    path
    for path in sorted((ROOT / "xgravdepth").rglob("*.py"))
    if path.parent.name != "xgravdepth" or path.stem in LAYERS
]


@pytest.mark.parametrize("path", MODULES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_imports_point_one_way(path):
    layer = path.relative_to(ROOT / "xgravdepth").parts[0].removesuffix(".py")
    imported = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            imported |= {f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".") for alias in node.names}
    ours = {name.split(".")[1] for name in imported if name.startswith("xgravdepth.")}
    assert ours <= set(LAYERS[: LAYERS.index(layer) + 1])
    assert layer != "kernel" or not {name.split(".")[0] for name in imported} & {"xarray", "dask", "netCDF4"}


def test_importing_and_a_small_conversion_load_no_heavy_library():
    code = "import sys, xgravdepth; xgravdepth.depth_from_pressure([1, 2], 3); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not set(loaded) & {"numba", "gsw", "cf_units", "matplotlib", "click", "rich", "netCDF4"}
