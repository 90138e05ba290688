"""Parses a latitude or longitude as people type it, in an option or a global attribute."""

import re

_LONGEST_TEXT = 60  # No angle is longer, and the patterns are slow on very long text.
_NUMBER = r"\d+(?:[.,]\d*)?|[.,]\d+"
_ANGLE = re.compile(
    rf"""(?P<before>[a-z]+)?\s*(?P<sign>[-+])?\s*
    (?P<degrees>{_NUMBER})\s*(?:[°º:d]|deg(?:rees?)?_?)?
    (?:\s*(?<![\d.,])(?P<minutes>{_NUMBER})\s*(?:['′’:m]|min)?
    (?:\s*(?<![\d.,])(?P<seconds>{_NUMBER})\s*(?:["″”]|''|sec)?)?)?
    \s*(?P<after>[a-z]+)?""",
    re.VERBOSE,
)
_SCIENTIFIC_NOTATION = r"[-+]?\d\.\d*e[-+]?0?\d"
_HEMISPHERE_SIGNS = {
    "latitude": {"n": 1, "north": 1, "s": -1, "south": -1},
    "longitude": {"e": 1, "east": 1, "w": -1, "west": -1},
}


def parse_angle(text: str, kind: str) -> float | None:
    """Parse decimal degrees, or degrees with minutes and seconds, with a sign or a hemisphere.

    Parameters
    ----------
    text : str
        The angle, such as ``-33.5``, ``33,5``, ``26 30.920 N`` or ``45°30'N``.
    kind : {"latitude", "longitude"}
        Which hemispheres the text may name.

    Returns
    -------
    float or None
        Degrees north or east. None if the text is no angle of this kind, or contradicts itself.

    Examples
    --------
    >>> [parse_angle(text, "latitude") for text in ("33,5", "33.5S", "45°30'N", "-33.5 N")]
    [33.5, -33.5, 45.5, None]
    """
    text = re.sub(r"\s+", " ", text.strip().lower().replace("−", "-"))
    if len(text) > _LONGEST_TEXT:
        return None
    if re.fullmatch(_SCIENTIFIC_NOTATION, text):
        return float(text)
    text = re.sub(r"(?<=\d)-(?=\d.*[nsew]$)", " ", text)  # The dashes in "33-30-00S" are separators.
    text = re.sub(r"[(\[](deg\w*)[)\]]$", r"\1", text)  # The unit may follow in brackets.
    match = _ANGLE.fullmatch(text)
    if not match:
        return None
    sign, magnitude = _sign(match, kind), _magnitude(match)
    if sign is None or magnitude is None:
        return None
    return sign * magnitude


def _magnitude(match: re.Match[str]) -> float | None:
    """Add up degrees, minutes and seconds. None if they do not fit together, as in "33 75 N" or "33.5 30"."""
    parts = [float(match[key].replace(",", ".")) for key in ("degrees", "minutes", "seconds") if match[key]]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return None
    return sum(part / 60**place for place, part in enumerate(parts))


def _sign(match: re.Match[str], kind: str) -> int | None:
    """Return 1 or -1. None if the side is given twice ("-33.5S"), or is of the other kind (a latitude "33.5E")."""
    hemispheres = [match[key] for key in ("before", "after") if match[key]]
    has_minus = match["sign"] == "-"
    if not hemispheres:
        return -1 if has_minus else 1
    if has_minus or len(hemispheres) > 1:
        return None
    return _HEMISPHERE_SIGNS[kind].get(hemispheres[0])
