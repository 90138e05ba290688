import dask
import pytest
from builders import profiles
from click.testing import CliRunner
from hypothesis import settings

from xgravdepth.cli import main

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def run():
    """Run the command in this process, and check its exit status."""

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        assert "Traceback" not in result.output
        return result

    return invoke


@pytest.fixture
def sample(tmp_path):
    profiles().to_netcdf(tmp_path / "in.nc")
    return tmp_path / "in.nc"


@pytest.fixture
def no_compute():
    """A context in which any Dask computation is an error."""

    def refuse(*args, **kwargs):
        raise AssertionError("something was computed")

    return lambda: dask.config.set(scheduler=refuse)


@pytest.fixture(params=["loaded", "lazy"])
def held(request):
    """Gives a dataset back in memory, or in small Dask chunks."""
    return lambda ds: ds if request.param == "loaded" else ds.chunk(dict.fromkeys(ds.dims, 2))
