"""The warning for melt fracture, by the rule of thumb of a critical wall stress."""

from ..results.extrudate import SwellSolution
from .settings import Settings

FRACTURE_STRESS = "fracture_stress"
USUAL_STRESS = 1e5  # Pa: about where the extrudates of most melts first lose their gloss


def fracture_warnings(solution: SwellSolution, settings: Settings) -> list[str]:
    """A warning if the land's wall stress is above the `fracture_stress`, in a list."""
    stress = max(solution.wall_shear_stress, solution.mandrel_shear_stress or 0)
    limit, (size, unit) = settings.values.get(FRACTURE_STRESS), (1.0, "mu U/H")
    if scales := settings.scales:
        given = settings.understood.get(FRACTURE_STRESS, {"value": USUAL_STRESS, "unit": "Pa"})
        if given["unit"]:  # a design changes the scales, and a stress with a unit stays
            limit = given["value"] * scales.length / (scales.viscosity * scales.speed)
        size, unit = scales.units(stress).stress
    if limit is None or stress <= limit:
        return []
    return [
        f"The wall stress, {stress * size:.4g} {unit}, is above {limit * size:.4g} {unit}, so a "
        "polymer melt may show sharkskin or melt fracture, and not this smooth jet. That is only a "
        f"rule of thumb: set {FRACTURE_STRESS} to your material's own."
    ]
