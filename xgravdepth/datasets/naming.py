"""Chooses a name that takes nothing from the producer."""

import re

from xgravdepth.cf.scope import Scope
from xgravdepth.cf.traits import is_ours
from xgravdepth.errors import GravDepthError
from xgravdepth.wrappers.recipe import Recipe

# What NetCDF and Zarr both accept, and a `coordinates` attribute can list.
_NAME = r"[^\W_][\w.@+-]{0,200}"


def _is_replaceable(scope: Scope, name: str) -> bool:
    return name in scope.own and is_ours(scope.own[name]) and name not in scope.sizes


def _names_in_use(scope: Scope) -> set[str]:
    return {str(name) for name in (*scope.own, *scope.sizes, *scope.reserved)}


def given_name(scope: Scope, name: str) -> str:
    if not (isinstance(name, str) and re.fullmatch(_NAME, name)):
        raise GravDepthError(f"{name!r} cannot name a variable. Give `name=` letters, digits and underscores.")
    if name in _names_in_use(scope) and not _is_replaceable(scope, name):
        raise GravDepthError(f"`{name}` belongs to the dataset, and is never replaced. Choose another `name=`.")
    return name


def free_name(scope: Scope, plain: str, recipe: Recipe) -> tuple[str, tuple[str, ...]]:
    source = recipe.source
    longer = f"{plain}_from_{source.name if recipe.settings.get('method') == 'formula_terms' else source.role}"
    in_use = {name.lower(): name for name in _names_in_use(scope)}
    for name in (plain, longer):
        if _is_replaceable(scope, name):
            return name, ()
    if plain not in in_use:
        return plain, ()
    if longer.lower() in in_use:
        raise GravDepthError(f"The dataset uses both `{plain}` and `{longer}`. Choose another name with `name=`.")
    return longer, (f"The name `{in_use[plain]}` is in use, so the result is `{longer}`.",)
