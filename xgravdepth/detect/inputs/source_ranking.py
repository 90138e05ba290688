"""Scores the candidates for the pressure or the depth. `detect.candidates` explains how scores are compared."""

from xgravdepth.cf.attributes import has_provenance
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.parametric import form_of, terms_of
from xgravdepth.detect import roles
from xgravdepth.detect.adjusted import drop_adjusted_candidates
from xgravdepth.detect.candidates import Candidate, RankedCandidates, Scores, choose
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.inputs.atmosphere import atmosphere_from_attrs
from xgravdepth.detect.inputs.parametric import is_parametric
from xgravdepth.detect.roles import Role


def rank_sources(
    context: DetectionContext,
    role: Role,
    found: list[Candidate],
    rejected: dict[str, str],
    *,
    ours_first: bool,
    remedy: str = "",
) -> RankedCandidates:
    """Rank the candidates for the pressure or the depth.

    With `ours_first`, a variable that xgravdepth added earlier beats the producer's own, and not the reverse. The other
    parameters and the errors are those of `choose`.
    """
    has_axes = any(candidate.variable.is_axis for candidate in found)
    found = drop_adjusted_candidates(context, found)
    scorer = _SourceScorer(context, role, found, has_axes=has_axes, ours_first=ours_first)
    ranked = choose(role, found, rejected, scorer.scores, remedy)
    if is_parametric(context, ranked.candidates[0].variable):
        # Comparing the values of ties and fallbacks would evaluate each formula, which costs too much.
        return ranked._replace(candidates=ranked.candidates[:1], ranks=(0,))
    return ranked


class _SourceScorer:
    """Gives each of a group's candidates its scores, some of which depend on what other candidates there are."""

    def __init__(
        self, context: DetectionContext, role: Role, found: list[Candidate], *, has_axes: bool, ours_first: bool
    ) -> None:
        self.context = context
        self.role = role
        self.ours_first = ours_first
        self.has_axes = has_axes  # Whether any candidate is a dimension coordinate.
        self.has_several = len(found) > 1
        self.coordinates = context.group.coordinates | context.group.referenced_by("coordinates")
        variables = [candidate.variable for candidate in found]
        axes = [variable for variable in variables if variable.ndim and (variable.is_axis or form_of(variable))]
        self.some_axis_has_data = any(context.data_on(axis.dims) for axis in axes)

    def scores(self, candidate: Candidate) -> tuple[Scores, Scores]:
        """Return the candidate's decisive scores and its tie-breaking scores."""
        variable = candidate.variable
        is_formula = self.role is roles.DEPTH and is_parametric(self.context, variable)
        is_coordinate = (
            is_formula or self._is_selected_level(candidate) or (variable.is_axis and self._has_units(candidate))
        )
        data = self._data_on_levels(variable, is_formula)
        # POP writes `z_t`, `z_t_150m`, `z_w` and `moc_z`, whether or not the file has data on them.
        is_unused = is_coordinate and self.some_axis_has_data and not _carries_data(data, is_formula)
        carries_temperature = is_coordinate and roles.has_temperature(data)
        return (
            self._decisive_scores(candidate, is_coordinate=is_coordinate, is_unused=is_unused),
            self._tie_breaking_scores(candidate, is_formula=is_formula, carries_temperature=carries_temperature),
        )

    def _decisive_scores(self, candidate: Candidate, *, is_coordinate: bool, is_unused: bool) -> Scores:
        variable = candidate.variable
        scores: Scores = {}
        # The axis of a dataset that we regridded is ours too, but it takes the place of the producer's.
        is_added = has_provenance(variable) and not is_coordinate
        if self.ours_first:
            scores["was added for this"] = is_added
        else:
            scores["is the producer's own"] = not is_added
        is_height = variable.standard_name in roles.HEIGHTS and not candidate.known.naming
        # A depth beats a height outright. Among pressures, which standard name it is only breaks a tie.
        standard_name = candidate.standard_name if self.role is roles.DEPTH else bool(candidate.standard_name)
        return scores | {
            "comes first for this producer": candidate.known.entry.rank == "first",  # EPIC's `P_1ac` before `P_1`.
            "is in this group": variable.key in self.context.group.own,
            "is not a single height": variable.ndim > 0 or not is_height,
            "carries the data": not is_unused,
            "is the samples' own": not candidate.demotion,
            "is a vertical coordinate": is_coordinate,  # MITgcm's `Z`, and not its `Depth`.
            "has a standard name": standard_name,
            "varies along more dimensions": variable.ndim > 0 or self._is_selected_level(candidate),
        }

    def _tie_breaking_scores(self, candidate: Candidate, *, is_formula: bool, carries_temperature: bool) -> Scores:
        variable = candidate.variable
        terms = list(terms_of(variable).values()) if is_formula else []
        return {
            "says that it is free of the atmosphere": self._excludes_atmosphere(variable),
            "has the better standard name": candidate.standard_name,
            "is marked as the vertical axis": candidate.by_criteria,
            "has usable units": self._has_units(candidate),
            "has the better known name": candidate.known.naming,  # `PRES` before `PRES_2`.
            "is a dimension": variable.is_axis,
            "has all its terms": bool(terms) and all(map(self.context.group.look_up, terms)),
            "is at the tracer points": not (terms and roles.STAGGERED.applies(variable)),
            "carries the temperature": carries_temperature,  # POP's `z_t` before `z_t_150m`.
            "has no idle dimension": 1 not in variable.sizes.values(),
        }

    def _has_units(self, candidate: Candidate) -> bool:
        return self.role.measure.scale(candidate.units) is not None

    def _is_selected_level(self, candidate: Candidate) -> bool:
        """Whether it is the scalar that selecting one level leaves of an axis, beside axes that are still whole.

        After `isel(z_t=0)` on POP output, `z_t` is still the data's axis, and `z_t_150m` must not take its place.
        """
        variable = candidate.variable
        return self.has_axes and not variable.ndim and variable.key in self.coordinates and candidate.by_criteria

    def _data_on_levels(self, variable: VariableMetadata, is_formula: bool) -> list[VariableMetadata]:
        """Return the data on a candidate's dimensions. Of FVCOM's `siglay(siglay, node)`, only the first counts."""
        dims = variable.dims[:1] if is_formula else variable.dims
        return [other for other in self.context.data_on(dims) if other is not variable]

    def _excludes_atmosphere(self, variable: VariableMetadata) -> bool:
        """Whether the attributes of one of several pressures say that the atmosphere has been subtracted."""
        if self.role is not roles.PRESSURE or not self.has_several:
            return False
        stated = atmosphere_from_attrs(variable, variable.units)
        if stated is None:
            return False
        is_included, _ = stated
        return not is_included


def _carries_data(data: list[VariableMetadata], is_formula: bool) -> bool:
    """Whether any of the variables is data. On a parametric coordinate, a 1-D one such as `Cs_r` is only a term."""
    if is_formula:
        return any(variable.ndim > 1 for variable in data)
    return bool(data)
