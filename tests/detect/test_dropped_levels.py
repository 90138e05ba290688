"""A model whose parametric coordinate was dropped is refused with the cause."""

import numpy as np
import pytest
from models import roms

import xgravdepth as xg
from xgravdepth import GravDepthError


def test_the_refusal_of_cut_roms_levels_names_the_cause():
    ds = roms()[["zeta", "temp"]].drop_vars("s_rho").assign_attrs(hc=25.0, Cs_r=np.linspace(-0.9, -0.1, 20))
    with pytest.raises(GravDepthError, match=r"`s_rho`.*`grid=`"):
        xg.add_depth(ds)
