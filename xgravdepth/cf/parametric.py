"""The parametric vertical coordinates of CF's appendix D. A form is one row of `FORMS`."""

import re

from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.kernel import parametric

SIGMA = "ocean_sigma_coordinate"
FORMS: dict[str, parametric.Form] = {
    SIGMA: parametric.sigma_coordinate,
    "ocean_sigma/general_coordinate": parametric.sigma_coordinate,  # FVCOM
    "ocean_s_coordinate": parametric.s_coordinate,
    "ocean_s_coordinate_g1": parametric.s_coordinate_g1,
    "ocean_s_coordinate_g2": parametric.s_coordinate_g2,
    "ocean_sigma_z_coordinate": parametric.sigma_z_coordinate,
    "ocean_sigma_z": parametric.sigma_z_coordinate,  # CMIP
    "ocean_double_sigma": parametric.double_sigma_coordinate,  # CMIP
    "ocean_double_sigma_coordinate": parametric.double_sigma_coordinate,
    "ocean_s_coordinate_by_vtransform": parametric.by_vtransform,  # No standard name: ROMS numbers its forms.
}
LENGTHS = frozenset({"eta", "depth", "depth_c", "zlev", "z1", "z2", "href", "draft", "bedlevel"})


def form_of(header: VariableMetadata) -> str:
    """The form that the standard name gives. CROCO and MARS3D add the place of the levels to it."""
    form = re.sub(r"_at_\w+$", "", header.standard_name)
    return form if form in FORMS else ""


def terms_of(header: VariableMetadata) -> dict[str, str]:
    pairs = re.findall(r"(\w+)\s*:\s*([^\s,:]+)", header.text("formula_terms"))
    return {term.lower(): name for term, name in pairs}
