"""The NumPy functions by which one input is derived from others.

Detection reads no values, so it describes a derivation as `Derived(rule, inputs, settings, along, casts)`. `RULES`
gives the function for each `rule`, which is called as `function(*inputs, **settings)`:

- The inputs are NumPy arrays that broadcast against each other.
- If `along` names a core dimension, it is their last axis, and is whole.
- If `casts` is given, the function also gets `cast`, the number of each sample's cast, and `count`, how many there are.

To add a rule, write its function in the module for its subject, and give it a row in that module's `RULES`.
"""

from xgravdepth.wrappers.derivations import adjusted, arithmetic, masks, vertical
from xgravdepth.wrappers.derivations.masks import is_among, is_exactly, mask_where

__all__ = ["RULES", "is_among", "is_exactly", "mask_where"]

RULES = masks.RULES | adjusted.RULES | vertical.RULES | arithmetic.RULES
