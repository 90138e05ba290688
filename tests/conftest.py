import functools
import http.server
import importlib
import threading

import dask
import pytest
from builders import profiles
from click.testing import CliRunner
from hypothesis import settings

from xgravdepth.cf import udunits
from xgravdepth.cli import main

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")
# The command forks a worker for each run, which would load these again every time.
for module in ("cf_xarray.criteria", "dask.array", "gsw", "xgravdepth.archive.zarr.store"):
    importlib.import_module(module)
udunits.is_installed()  # Imports cf_units, where there is one.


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
def serve(tmp_path):
    """Serve the test's folder on loopback, and give its URL. `refusal` is the status that a listing gets."""
    servers = []

    def start(refusal=None):
        class Handler(http.server.SimpleHTTPRequestHandler):
            def list_directory(self, path):
                return self.send_error(refusal) if refusal else super().list_directory(path)

            def log_message(self, *arguments):
                pass

        class Server(http.server.ThreadingHTTPServer):
            request_queue_size = 64

        servers.append(Server(("127.0.0.1", 0), functools.partial(Handler, directory=tmp_path)))
        threading.Thread(target=servers[-1].serve_forever, args=(0.01,), daemon=True).start()
        return f"http://127.0.0.1:{servers[-1].server_port}"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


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
