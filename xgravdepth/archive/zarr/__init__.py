"""Reads and writes Zarr stores, of formats 2 and 3, on a local disk or behind fsspec.

Start at `store`, which implements the `Store` protocol on top of `reading`, `appending` and `writing`. zarr-python
encodes and decodes the chunks for `blocks`, while `documents` edits the JSON metadata.

As in the Zarr specification, a *node* is a group or an array, and a *key* is the name of a file or object in the
store. An argument called `node` is a node's path without slashes at its ends, so the root is "".
"""
