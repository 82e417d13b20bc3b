"""The nonlinear numbers of a spectrum, and the choice of its model, from tests beyond the sweep."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...physics.modes import key_of
from .estimation import Outcome, Stage, fitted
from .least_squares import SERVES
from .material import Material
from .priors import nonlinear_prior
from .relaxation_spectrum import nonlinear_numbers

USUAL_MODEL = "giesekus"  # it thins, and converges furthest
TRIED = (
    USUAL_MODEL,
    "ptt-exponential",
    "xpp",
)  # the first two level off, and the last hardens most
NEAR_BEST = 1.1  # a model serves if its scatter is within this factor of the least
CHANCE = 0.05  # that noise alone gives each mode numbers of its own


class Search(NamedTuple):
    """A `stage` that has yet to be given the nonlinear numbers `names`, or else all of them."""

    stage: Stage
    names: Sequence[str] | None = None

    def varied(self, material: Material) -> list[str]:
        """Those that it fits. One that is zero by default stays so."""
        defaults = nonlinear_numbers(material.model)
        return [n for n in defaults if defaults[n] and (self.names is None or n in self.names)]

    def for_material(self, material: Material) -> Stage:
        priors = [nonlinear_prior(material, name) for name in self.varied(material)]
        free, experiments, others = self.stage
        own = [name for prior in priors for name in prior.names]
        return Stage([*own, *free], experiments, [*priors, *others])


def as_model(material: Material, model: str) -> Material:
    """The same spectrum in another model, with that one's default numbers."""
    nonlinear = [name for name in material.numbers if key_of(name) in material.nonlinear]
    return replace(material.changed({}, nonlinear), model=model).changed(nonlinear_numbers(model))


def fit_start_up(spectrum: Material, search: Search, model: str | None) -> Outcome:
    """The fit of that `model`, or else of the first that serves."""
    outcomes = []
    for name in [model] if model else TRIED:
        outcomes.append(_by_mode_if_better(as_model(spectrum, name), search))
        if outcomes[-1].scatter <= SERVES / 4:  # no other could be told from it
            break
    enough = NEAR_BEST * min(own.scatter for own in outcomes)
    return next(own for own in outcomes if own.scatter <= enough)


def _by_mode_if_better(start: Material, search: Search) -> Outcome:
    """A fit with numbers for each mode, unless common ones leave only noise beside it."""
    common = fitted(start, search.for_material(start))
    if start.mode_count == 1 or not search.varied(start) or common.scatter <= SERVES / 4:
        return common
    each = common.material.by_mode(search.varied(start))
    found = fitted(each, search.for_material(each))
    return found if found.is_better_than(common, CHANCE) else common
