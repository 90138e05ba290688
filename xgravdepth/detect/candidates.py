"""Finds the variables that could play a role, and ranks them.

`find_candidates` sorts a group's variables into candidates and rejected ones. `choose` then ranks the candidates by
scores that the role's own module gives them.

Scores are not added up. They are compared one by one, like the letters of two words in a dictionary, and the first
that differs decides. Each has a phrase as its key, which tells the user why the loser lost:

    score                      PRES   PRES_2   m_pressure
    decisive
      "is the samples' own"    True   True     False       <- m_pressure is out: "`PRES` is the samples' own"
      "has a standard name"    True   True     True
    tie-breaking
      "has the better name"    3      1        4           <- PRES is preferred, and PRES_2 is its fallback

A candidate that loses on a *decisive* score is never used. One that loses only on a *tie-breaking* score remains a
fallback, which is used if the better one turns out to be empty or sparse. Candidates with all scores equal are tied,
and their values must agree. Both are settled when the result is computed, as detection reads no values.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeAlias

from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.conventions.vocabulary import NameEvidence
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.evidence import (
    Candidate,
    candidate_for,
    has_plain_long_name,
    is_last_resort,
    may_play,
    resembles,
    with_demotion,
)
from xgravdepth.detect.rejection import name_only_reason, rejection_reason
from xgravdepth.detect.roles import ObviousReason, Role
from xgravdepth.errors import GravDepthError, NotFoundError

__all__ = [
    "Candidate",
    "RankedCandidates",
    "RejectionRule",
    "Scores",
    "ambiguity",
    "choose",
    "find_candidates",
    "prefer_custom_matches",
]

Scores: TypeAlias = dict[str, float]
"""A candidate's scores, the most important first. Higher is better, and a key completes "`<the winner>` ..."."""
RejectionRule: TypeAlias = Callable[[Candidate], str]
"""Returns why a candidate is unfit, or "" if it has nothing against it."""

_MOST_REJECTIONS_SHOWN = 4


class RankedCandidates(NamedTuple):
    """The outcome of `choose`."""

    candidates: tuple[Candidate, ...]
    """The best candidate, and then those that are tied with it or are its fallbacks. All have the same dimensions."""
    ranks: tuple[int, ...]
    """The rank of each, 0 for the best. Tied candidates share a rank."""
    rejected: Mapping[str, str]
    """By variable name, why each of the others was rejected or came later."""


class _ScoredCandidate(NamedTuple):
    candidate: Candidate
    decisive: Scores
    scores: Scores
    """The decisive scores, followed by the tie-breaking ones."""


def find_candidates(
    context: DetectionContext,
    role: Role,
    among: Iterable[VariableMetadata] | None = None,
    objection: RejectionRule = lambda _: "",
) -> tuple[list[Candidate], dict[str, str]]:
    """Find the variables that could play a role.

    Parameters
    ----------
    context : DetectionContext
    role : Role
    among : iterable of VariableMetadata, optional
        The variables to consider. By default, all that the group can see.
    objection : callable, optional
        A further rule, for candidates that pass the general ones of `rejection_reason`.

    Returns
    -------
    candidates : list of Candidate
        In the order of the variables.
    rejected : dict
        By variable name, why each variable that resembles the role cannot play it.
    """
    found: list[Candidate] = []
    last_resorts: list[Candidate] = []
    rejected = {}
    for variable in context.group.metadata.values() if among is None else among:
        if not may_play(context, role, variable):
            continue
        candidate = candidate_for(context, role, variable)
        last_resort = is_last_resort(context, role, candidate)
        if not (candidate.is_recognised or last_resort or resembles(role, variable)):
            continue
        if reason := _first_reason(context, role, candidate, last_resort, objection):
            rejected[variable.name] = reason
        elif last_resort:
            last_resorts.append(with_demotion(role, candidate))
        else:
            found.append(with_demotion(role, candidate))
    found = found or _plainest(role, last_resorts)
    return prefer_custom_matches(found, rejected | _passed_over(role, last_resorts, found))


def _passed_over(role: Role, last_resorts: list[Candidate], found: list[Candidate]) -> dict[str, str]:
    """Return a rejection for each last resort that is not needed."""
    return {each.variable.name: name_only_reason(role) for each in last_resorts if each not in found}


def _plainest(role: Role, last_resorts: list[Candidate]) -> list[Candidate]:
    """Return those with a plain long name, such as "salinity" beside "salinity atlas", or all if none has one."""
    plain = [each for each in last_resorts if has_plain_long_name(role, each.variable) and not each.demotion]
    return plain or last_resorts


def _first_reason(
    context: DetectionContext, role: Role, candidate: Candidate, last_resort: bool, extra_rule: RejectionRule
) -> str:
    return rejection_reason(context, role, candidate, last_resort=last_resort) or extra_rule(candidate)


def prefer_custom_matches(found: list[Candidate], rejected: dict[str, str]) -> tuple[list[Candidate], dict[str, str]]:
    """If a candidate meets the user's cf-xarray criteria, reject all candidates that the user has not named."""
    match = next((candidate for candidate in found if candidate.custom_key), None)
    if match is None:
        return found, rejected
    reason = f"`{match.variable.name}` meets the custom_criteria that you gave to cf-xarray"
    outranked = {candidate.variable.name: reason for candidate in found if not candidate.is_named_by_user}
    return [candidate for candidate in found if candidate.is_named_by_user], outranked | rejected


def choose(
    role: Role,
    found: list[Candidate],
    rejected: dict[str, str],
    score: Callable[[Candidate], tuple[Scores, Scores]],
    remedy: str = "",
) -> RankedCandidates:
    """Rank the candidates for a role, as the module's docstring describes.

    Parameters
    ----------
    role : Role
    found, rejected
        The results of `find_candidates`.
    score : callable
        Returns a candidate's decisive scores and its tie-breaking scores, with the same keys for every candidate.
        Being named by the user's own convention comes before them all.
    remedy : str, optional
        The advice to give if there is no candidate. By default, to use the option of the role's name.

    Raises
    ------
    NotFoundError
        If there is no candidate.
    GravDepthError
        If the best candidates are tied and on different dimensions, so that their values cannot be compared.
    """
    if not found:
        raise _not_found_error(role, rejected, remedy)
    if len(found) == 1:
        return RankedCandidates((found[0],), (0,), rejected)
    scored = [_with_scores(candidate, score) for candidate in found]
    best, *others = sorted(scored, key=lambda entry: tuple(entry.scores.values()), reverse=True)
    _require_comparable(role, [entry.candidate for entry in scored if entry.scores == best.scores])

    kept, outranked = [best], {}
    for other in others:
        variable = other.candidate.variable
        if other.decisive == best.decisive and variable.sizes == best.candidate.variable.sizes:
            kept.append(other)
        if other.scores != best.scores:
            outranked[variable.name] = _why_outranked(other, best)
    candidates = tuple(entry.candidate for entry in kept)
    return RankedCandidates(candidates, _ranks(kept), outranked | rejected)


def _with_scores(candidate: Candidate, score: Callable[[Candidate], tuple[Scores, Scores]]) -> _ScoredCandidate:
    decisive, tie_breaking = score(candidate)
    decisive = {"is named by your convention": candidate.known.naming == NameEvidence.USERS, **decisive}
    return _ScoredCandidate(candidate, decisive, decisive | tie_breaking)


def _ranks(ordered: list[_ScoredCandidate]) -> tuple[int, ...]:
    """Give each candidate the position of the first one with the same scores."""
    scores = [entry.scores for entry in ordered]
    return tuple(scores.index(own) for own in scores)


def _why_outranked(loser: _ScoredCandidate, winner: _ScoredCandidate) -> str:
    if loser.candidate.demotion and not winner.candidate.demotion:
        return loser.candidate.demotion
    first_difference = next(phrase for phrase, value in winner.scores.items() if value != loser.scores[phrase])
    return f"`{winner.candidate.variable.name}` {first_difference}"


def _require_comparable(role: Role, tied: list[Candidate]) -> None:
    if any(candidate.variable.sizes != tied[0].variable.sizes for candidate in tied):
        names = [candidate.variable.name for candidate in tied]
        raise ambiguity(role.name, names, [candidate.units for candidate in tied])


def _not_found_error(role: Role, rejected: dict[str, str], remedy: str) -> NotFoundError:
    """Build the error for a role without candidates. It quotes the most informative rejections."""
    obvious_last = sorted(rejected.items(), key=lambda item: isinstance(item[1], ObviousReason))
    shown = "".join(f" Not `{name}`: {reason}." for name, reason in obvious_last[:_MOST_REJECTIONS_SHOWN])
    remedy = remedy or f"Name the variable with `{role.name}=`."
    return NotFoundError(f"Found no {role.name}.{shown} {remedy}")


def ambiguity(role: str, names: Iterable[str], stated: Iterable[str]) -> GravDepthError:
    """Build the error for variables that fit a role equally well, from their names and their stated units."""
    shown = [f"`{name}` ({unit or 'no units'})" for name, unit in zip(names, stated, strict=True)]
    option = "surface_height" if role == "surface" else role
    return GravDepthError(
        f"Found {len(shown)} variables that could be the {role}, {', '.join(shown[:-1])} and {shown[-1]}. "
        f"Choose one with `{option}=`."
    )
