"""What the plans of all operations have in common."""

from dataclasses import dataclass, field
from typing import NamedTuple

from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Casts, Expression


class CellDepths(NamedTuple):
    """A model's own thicknesses or cell depths, and the masks of their land."""

    levels: DetectedInput
    land: tuple[Expression, ...]


class SharedGridVariable(NamedTuple):
    """A latitude or time that both the data and a grid file have, and that must be the same in both."""

    name: str
    in_data: Expression
    in_grid: Expression


@dataclass(frozen=True, eq=False)
class CrossChecks:
    """Variables that are no inputs, but that the checks compare the inputs with.

    Attributes
    ----------
    counterpart
        The dataset's own depth if the source is a pressure, or its own pressure if the source is a depth.
    cell_depths
        What may show a model's 1-D axis to be only reference levels.
    shared_grid_variables
        What shows whether a grid file belongs to the data.
    """

    counterpart: DetectedInput | None = None
    cell_depths: tuple[CellDepths, ...] = ()
    shared_grid_variables: tuple[SharedGridVariable, ...] = ()


@dataclass(frozen=True, eq=False)
class Seawater:
    """The inputs that describe the water.

    Attributes
    ----------
    salinity, temperature
        The temperature is missing on land. A sample needs both, so the salinity can stay as it is.
    longitude
        For Absolute Salinity. None if it is not known, or not needed.
    land
        The masks that mark land in the temperature.
    """

    salinity: DetectedInput
    temperature: DetectedInput
    longitude: DetectedInput | None = None
    land: tuple[Expression, ...] = ()

    @property
    def inputs(self) -> tuple[DetectedInput, ...]:
        return present(self.salinity, self.temperature, self.longitude)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """The inputs that were detected for a request: an immutable value that holds no arrays.

    Each kind of operation has a subclass with the further inputs that it needs.

    Attributes
    ----------
    source
        The pressure or depth of the samples.
    latitude
        On the source's samples. None if the operation can do without.
    conventions, grids
        The names of the producers' conventions that matched, and of the grid files that were given.
    cross_checks
        What the checks compare the inputs with.
    notices
        Warnings that the metadata call for, besides those of each input.
    """

    source: DetectedInput
    latitude: DetectedInput | None = None
    conventions: tuple[str, ...] = ()
    grids: tuple[str, ...] = ()
    cross_checks: CrossChecks = field(default_factory=CrossChecks)
    notices: tuple[str, ...] = ()

    @property
    def inputs(self) -> tuple[DetectedInput, ...]:
        """The inputs that the result is made of, the source first."""
        return present(self.source, self.latitude)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """The assumptions of all inputs, each once."""
        return tuple(dict.fromkeys(text for detected in self.inputs for text in detected.assumptions))

    @property
    def all_notices(self) -> tuple[str, ...]:
        """The warnings of all inputs and of the plan itself, each once."""
        of_inputs = (text for detected in self.inputs for text in detected.notices)
        return tuple(dict.fromkeys((*of_inputs, *self.notices)))

    def provenance(self) -> dict[str, object]:
        """Return the inputs, their units and settings, and every assumption, as a result records them."""
        provenance: dict[str, object] = {}
        for detected in self.inputs:
            key = "source" if detected is self.source else detected.role
            provenance |= {key: detected.name, f"{key}_units": detected.units, **detected.settings}
        provenance |= {"grid": ", ".join(self.grids), "conventions": ", ".join(self.conventions)}
        return provenance | {"assumptions": "; ".join(self.assumptions).replace("`", "")}


def present(*inputs: DetectedInput | None) -> tuple[DetectedInput, ...]:
    """Return the inputs that are not None."""
    return tuple(detected for detected in inputs if detected is not None)


def casts_of(plan: Plan) -> Casts | None:
    """Return the casts of a plan of any kind, or None if its operation does not work on water columns."""
    return getattr(plan, "casts", None)


def seawater_of(plan: Plan) -> Seawater | None:
    """Return the water of a plan of any kind, or None if its operation needs no salinity and temperature."""
    return getattr(plan, "seawater", None)
