"""The chunk keys that we work out from the metadata are the files that zarr-python writes."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import zarr

from xgravdepth import GravDepthError
from xgravdepth.archive.zarr.chunks import chunk_grid, chunk_keys
from xgravdepth.archive.zarr.documents import METADATA_KEYS

LAYOUTS = {
    "scalar": {"shape": ()},
    "partial edge chunks": {"shape": (5, 23), "chunks": (2, 2)},
    "shards": {"shape": (5, 7), "chunks": (1, 2), "shards": (2, 4)},
}
CASES = [
    (zarr_format, encoding, layout)
    for zarr_format, encoding in [(2, "v2"), (3, "v2"), (3, "default")]
    for layout in LAYOUTS
    if (zarr_format, layout) != (2, "shards")
]


@pytest.mark.parametrize("separator", [".", "/"])
@pytest.mark.parametrize(("zarr_format", "encoding", "layout"), CASES)
def test_the_keys_are_the_files_of_a_full_array(tmp_path, zarr_format, encoding, layout, separator):
    key_encoding = {"name": encoding, "separator": separator}
    array = zarr.create_array(
        tmp_path, dtype="f4", zarr_format=zarr_format, chunk_key_encoding=key_encoding, **LAYOUTS[layout]
    )
    array[...] = np.ones(array.shape)
    files = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file()}
    positions = itertools.product(*map(range, chunk_grid(array)))
    assert set(chunk_keys(zarr.open_array(tmp_path), positions)) == files - set(METADATA_KEYS)


def test_an_unknown_encoding_is_refused():
    document = {"zarr_format": 3, "chunk_key_encoding": {"name": "fanout"}}
    array = SimpleNamespace(path="PRES", metadata=SimpleNamespace(to_dict=lambda: document))
    with pytest.raises(GravDepthError, match=r"`PRES`.*`fanout`.*local folder"):
        list(chunk_keys(array, [(0,)]))
