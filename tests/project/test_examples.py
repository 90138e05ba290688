import subprocess
import sys

import matplotlib.image
import pytest
from builders import ROOT

SCRIPTS = sorted(path.stem for path in (ROOT / "examples").glob("*.py"))


@pytest.mark.parametrize("name", [name for name in SCRIPTS if not name.startswith("make_")])
def test_an_example_draws_its_result(tmp_path, monkeypatch, name):
    monkeypatch.setenv("MPLBACKEND", "agg")
    subprocess.run([sys.executable, ROOT / "examples" / f"{name}.py"], cwd=tmp_path, check=True)
    assert matplotlib.image.imread(tmp_path / f"{name}.png").std() > 0.05
