import subprocess
import sys

import matplotlib.image
import pytest
from builders import ROOT


@pytest.mark.parametrize("name", sorted({path.stem for path in (ROOT / "examples").glob("*.py")} - {"make_sample"}))
def test_an_example_draws_its_result(tmp_path, monkeypatch, name):
    monkeypatch.setenv("MPLBACKEND", "agg")
    subprocess.run([sys.executable, ROOT / "examples" / f"{name}.py"], cwd=tmp_path, check=True)
    assert matplotlib.image.imread(tmp_path / f"{name}.png").std() > 0.05
