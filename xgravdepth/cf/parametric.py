"""Recognises the parametric vertical coordinates of CF's appendix D, and reads their `formula_terms`.

The formulas are the kernel's and not those of `ds.cf.decode_vertical_coords`. In cf-xarray 0.11, that gives wrong
heights for `ocean_s_coordinate` and `ocean_s_coordinate_g1`, and it knows none of the producers' other names below.
"""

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
    "ocean_s_coordinate_schism": parametric.schism_s_coordinate,  # No standard name either.
}
"""The formula for each standard name. A new form is one more row."""

CORRECTED_FORMS = {"ocean_s_coordinate_schism": "ocean_s_coordinate"}
"""Formulas that a model uses, each with the standard name that the model writes although it only comes close."""

LENGTHS = frozenset({"eta", "depth", "depth_c", "h_s", "zlev", "z1", "z2", "href", "draft", "bedlevel"})
"""The terms that are lengths, and so are converted to metres."""


def form_of(variable: VariableMetadata) -> str:
    """Return the key of `FORMS` that a variable's standard name gives, or "" if it is no parametric coordinate."""
    # CROCO and MARS3D append the place of the levels, as in `ocean_s_coordinate_g2_at_w_location`.
    form = re.sub(r"_at_\w+$", "", variable.standard_name)
    return form if form in FORMS else ""


def terms_of(variable: VariableMetadata) -> dict[str, str]:
    """Parse a variable's `formula_terms` into the name of the variable for each term, with the terms in lower case."""
    text = variable.text("formula_terms").replace(",", " ")
    if not text:
        return {}
    from cf_xarray.utils import parse_cell_methods_attr  # Not at the top, as it loads rich.

    try:
        terms = parse_cell_methods_attr(text)  # It parses any attribute of the form "key: value key: value".
    except ValueError:
        # cf-xarray rejects the whole attribute for one stray word. The complete pairs in it still hold.
        terms = dict(re.findall(r"(\w+)\s*:\s*([^\s:]+)", text))
    return {term.lower(): name for term, name in terms.items()}
