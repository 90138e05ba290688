"""The kernel beside gsw, on 10⁷ float64 values: python tests/benchmarks/kernel.py"""

from functools import partial

import gsw
import numpy as np
from timing import report, seconds

from xgravdepth import kernel

random = np.random.default_rng(0)
p = random.uniform(0, 6000, (10_000, 1000))
z = -p
per_profile, per_value = random.uniform(-80, 80, (10_000, 1)), random.uniform(-80, 80, p.shape)

for name, function, values, latitude in [
    ("height, one latitude per profile", "z_from_p", p, per_profile),
    ("height, one latitude per value", "z_from_p", p, per_value),
    ("pressure, one latitude per profile", "p_from_z", z, per_profile),
    ("pressure, one latitude per value", "p_from_z", z, per_value),
]:
    calls = [partial(getattr(module, function), values, latitude) for module in (kernel, gsw)]
    ours, peer, floor = seconds(*calls, lambda: p * 2.0, repeats=7)
    report(name, ours, peer, 10, f"{ours / floor:.1f} times p * 2.0")
