"""Which samples a file flags as bad."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xgravdepth.cf import conventions
from xgravdepth.cf.decoding import as_numbers, attribute, is_numeric, strings
from xgravdepth.cf.inputs import Input
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.traits import is_flag, is_named


def without_flagged(scope: Scope, given: Input) -> Input:
    """The input of one variable, with NaN for its bad samples."""
    values, used = given.values, []
    for name, codes, masks in _flags_of(scope, given.name) if given.variables else ():
        values = scope.apply(_blank, values, scope.variables[name], result=values.dtype, codes=codes, masks=masks)
        used.append(f"samples that `{name}` flags as bad are left out")
    settings = {**given.settings, "flags": "heeded"} if used else given.settings
    return given.assuming(*used, values=values, settings=settings)


def _flags_of(scope: Scope, name: str) -> list[tuple[str, list[float], int]]:
    """Each flag variable, with its bad values and its bad bits."""
    described, found = scope.variables[name], []
    ancillary = scope.named_in("ancillary_variables", [described])
    for other, flags in scope.variables.items():
        suffix = str(other).removeprefix(str(name)) if str(other).startswith(str(name)) else ""
        usual = next((bad for pattern, bad in conventions.FLAG_SUFFIXES.items() if is_named(pattern, suffix)), None)
        linked = usual is not None or (other in ancillary and is_flag(other, flags))
        if not linked or not set(flags.dims) <= set(described.dims):
            continue
        bad = [
            bool(re.search(conventions.BAD_MEANINGS, word))
            for word in attribute(flags, "flag_meanings").lower().split()
        ]
        codes, masks = (as_numbers(flags.attrs.get(key, ())) for key in ("flag_values", "flag_masks"))
        if bad and len(codes) == len(bad):
            found.append((other, [code for code, is_bad in zip(codes, bad, strict=True) if is_bad], 0))
        elif bad and len(masks) == len(bad):
            found.append((other, [], sum({int(mask) for mask, is_bad in zip(masks, bad, strict=True) if is_bad})))
        elif usual:
            found.append((other, list(usual), 0))
    return [entry for entry in found if entry[1] or (entry[2] and is_numeric(scope.variables[entry[0]]))]


def _blank(values: NDArray[Any], flags: NDArray[Any], codes: list[float], masks: int) -> NDArray[Any]:
    if flags.dtype.kind not in "fiu":
        bad = np.isin(strings(flags), [f"{code:g}" if code < ord("0") else chr(int(code)) for code in codes])
    else:
        bad = np.nan_to_num(flags).astype(np.int64) & masks != 0 if masks else np.isin(flags, codes)
    return np.where(bad, np.nan, values)
