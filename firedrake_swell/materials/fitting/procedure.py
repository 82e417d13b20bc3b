"""The order in which a mixture of tests is fitted.

First comes a viscosity law or a spectrum, then the nonlinear numbers, and last a melt flow rate.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...compatibility import require_firedrake
from ...errors import InputError, SolverError
from ...physics.fluids.catalogue import CATALOGUE
from ...physics.modes import key_of
from ..readers.measurement import (
    CALLED,
    CAPILLARY,
    EXTENSION,
    FLOW_CURVE,
    FREQUENCY_SWEEP,
    MELT_FLOW,
    START_UP,
    SWELL,
    TRANSIENTS,
    Measurement,
)
from .estimation import Covariance, Outcome, Stage, fitted
from .experiments.capillary import CapillaryFlow, MeltFlowRate
from .experiments.experiment import Experiment
from .experiments.rotational import FlowCurve, FrequencySweep
from .experiments.start_up import LEAST_STRAIN, StartUp, strains
from .experiments.swell import MeasuredSwell
from .further_modes import spectrum_priors, with_faster_modes, with_slower_mode
from .least_squares import Points
from .linear_envelope import reconciled
from .material import SLIP_SPEED, Material
from .melt_flow_rate import scaled_to
from .nonlinear_fit import USUAL_MODEL, Search, as_model, fit_start_up
from .parts import AnyPart, Comparison, Part, part_of, reference_of
from .relaxation_spectrum import fit_spectrum, nonlinear_numbers
from .stand_in import stand_in_for
from .time_temperature_shift import APART, FEWEST, celsius, fit_with_any_shift
from .viscosity_laws import fit_viscosity, is_viscosity_law
from .viscous_fit import fit_to_capillary, material_of, with_needed_wall_numbers, with_wall_numbers

INELASTIC = 100  # G'' over G', beyond which a rheometer hardly measures G'
BEYOND = 3  # a capillary that goes so far past the sweep's frequencies needs faster modes
ORDER = (FREQUENCY_SWEEP, FLOW_CURVE, CAPILLARY, EXTENSION, START_UP, SWELL)  # of a fit's parts


@dataclass
class Procedure:
    """A fit of the `tests`, which are keyed by their places. `run` gives it its results.

    The `model`, the `count` of modes and the `law` of the shift are the user's, or None. Start-up
    of shear beside extension is only predicted, unless `all_fitted`.
    """

    tests: dict[int, Measurement]
    model: str | None
    count: int | None
    law: str | None
    all_fitted: bool = False
    parts: list[AnyPart] = field(default_factory=list)
    covariance: Covariance = field(default_factory=Covariance)
    material: Material = field(init=False)

    def run(self) -> None:
        self._check_kinds()
        outcome = self._viscous() if self._is_viscous() else self._elastic()
        self.material = outcome.material
        self.covariance.add(self.material, outcome.stage)
        parts = [part_of(own, self.material) for own in outcome.stage.experiments]
        self.parts = sorted([*parts, *self.parts], key=lambda part: ORDER.index(part.kind))
        if self._of(MELT_FLOW):
            experiment = MeltFlowRate(self._of(MELT_FLOW))
            scaled = scaled_to(self.material, experiment)
            self.material = scaled.material
            self.covariance.add(self.material, scaled.stage)
            self.parts.append(Comparison(experiment, self.material))

    def _of(self, *kinds: str) -> list[Measurement]:
        return [test for test in self.tests.values() if test.kind in kinds and not test.fault]

    def _check_kinds(self) -> None:
        if self._of(FLOW_CURVE, FREQUENCY_SWEEP, CAPILLARY):
            return
        test = next(iter(self.tests.values()))
        needs = {
            MELT_FLOW: "It can scale a law, and cannot give one: add a flow curve or a sweep.",
            SWELL: "Add a flow curve, a capillary test or a frequency sweep.",
        }.get(test.kind, "It needs a frequency sweep beside it, for the relaxation times.")
        raise InputError(f"{test.file}: It is {test.what}, which cannot be fitted alone. {needs}")

    def _is_viscous(self) -> bool:
        """Whether the fit starts with a viscosity law, and not with a spectrum."""
        name, sweeps = self.model, self._of(FREQUENCY_SWEEP)
        if name and not is_viscosity_law(name) and not CATALOGUE[name].takes_modes:
            raise InputError(
                f"The {name} fluid is no viscosity law and has no modes, so it cannot be fitted."
            )
        if name and is_viscosity_law(name):
            if self._of(SWELL):
                raise InputError(
                    f"--swell is for a viscoelastic fluid. The {name} fluid has no elasticity."
                )
            return True
        if name and not (sweeps or self._of(SWELL)):
            raise InputError(
                f"The {name} fluid needs a frequency sweep, for its relaxation times. A flow curve "
                "alone gives only a viscosity law, or with --swell a stand-in."
            )
        return not (sweeps and (name or self.count or not _is_inelastic(sweeps)))

    def _viscous(self) -> Outcome:
        if self.count:
            raise InputError("--modes is for a viscoelastic fluid, and a frequency sweep.")
        name = self.model if self.model and is_viscosity_law(self.model) else None
        flows = self._of(FLOW_CURVE)
        if self._of(CAPILLARY):
            capillary = CapillaryFlow(self._of(CAPILLARY))
            outcome, self.law = fit_to_capillary(capillary, flows, name, self.law)
        else:  # a liquid that thinned would be elastic
            outcome = self._law(
                flows or self._of(FREQUENCY_SWEEP), name or (None if flows else "newtonian")
            )
        if not self._of(SWELL):
            return outcome
        return self._calibrated(partial(stand_in_for, outcome), self.model, outcome.material)

    def _law(self, tests: list[Measurement], name: str | None) -> Outcome:
        points = Points.of(tests)
        if tests[0].kind == FREQUENCY_SWEEP:  # by the rule of Cox and Merz, the stress is |G*|
            points = points._replace(logs=points.sizes[:, None])
        fit, self.law = fit_with_any_shift(points, partial(fit_viscosity, name=name), self.law)
        material = material_of(fit, self.law, reference_of(tests, fit.shift))
        stage = Stage(list(material.numbers), [FlowCurve(tests)])
        return Outcome(material, stage, [fit.scatter], Part(tests, points, fit).misses.ravel())

    def _elastic(self) -> Outcome:
        spectrum, search = self._search(*self._spectrum())
        outcome = first = self._nonlinear(spectrum, search, self.model)

        def start(model: str) -> tuple[Material, Search]:
            own = (
                first if model == first.material.model else self._nonlinear(spectrum, search, model)
            )
            others = [name for name in own.stage.free if key_of(name) not in own.material.nonlinear]
            return own.material, Search(search.stage._replace(free=others))

        if self._of(SWELL):
            model = first.material.model if self._of(*TRANSIENTS) else self.model
            outcome = self._calibrated(start, model, first.material)
        if self._of(EXTENSION) and self._of(START_UP) and not self.all_fitted:
            self.parts.append(Comparison(StartUp(self._of(START_UP)), outcome.material, False))
        return outcome

    @staticmethod
    def _nonlinear(spectrum: Material, search: Search, model: str | None) -> Outcome:
        material, experiments = as_model(spectrum, model or USUAL_MODEL), search.stage.experiments
        if not experiments:
            return Outcome(material, search.stage, [], np.zeros(0))
        if any(isinstance(own, StartUp) for own in experiments):
            outcome = fit_start_up(material, search, model)
        else:  # a flow curve fixes only the first number
            first = search._replace(names=material.nonlinear[:1])
            outcome = fitted(material, first.for_material(material))
        for capillary in (own for own in experiments if isinstance(own, CapillaryFlow)):
            outcome = with_needed_wall_numbers(outcome, capillary)
        return outcome

    def _spectrum(self) -> tuple[Material, FrequencySweep]:
        sweeps, model = self._of(FREQUENCY_SWEEP), self.model or USUAL_MODEL
        points, curve = Points.of(sweeps), partial(fit_spectrum, model=model, count=self.count)
        fit, self.law = fit_with_any_shift(points, curve, self.law)
        self.parts.append(Part(sweeps, points, fit))
        material = as_model(material_of(fit, self.law, reference_of(sweeps, fit.shift)), model)
        self._reconcile(material)
        return material, FrequencySweep(sweeps)

    def _search(self, material: Material, sweep: FrequencySweep) -> tuple[Material, Search]:
        """What is left to fit. The spectrum is held, unless another test goes far beyond it."""
        experiments: list[Experiment] = [FlowCurve(t) for t in [self._of(FLOW_CURVE)] if t]
        fitted_shear = self.all_fitted or not self._of(EXTENSION)
        transients = self._of(EXTENSION), self._of(START_UP) * fitted_shear
        experiments += [StartUp(tests) for tests in transients if tests]
        self._check_temperatures(material, self._of(FLOW_CURVE, CAPILLARY))
        held = [name for name in material.numbers if name not in material.nonlinear]
        wider = with_slower_mode(material, self._of(EXTENSION))
        if self._of(CAPILLARY):
            experiments.append(capillary := CapillaryFlow(self._of(CAPILLARY)))
            rate = (capillary.apparent * material.time_factors(capillary.kelvins)).max()
            if rate > BEYOND * sweep.rates(material).max():
                wider = with_faster_modes(wider, rate)
        priors = []
        if wider.mode_count > material.mode_count and not self.count:
            priors = spectrum_priors(wider, material)
            material, experiments, held, self.parts = wider, [sweep, *experiments], [], []
        self.covariance.add(material, Stage(held, [sweep]))
        if self._of(CAPILLARY):
            material = with_wall_numbers(material, capillary)
        if experiments:
            _check_flow_curve(material, experiments)
        free = [name for name in material.numbers if name not in (*held, *material.nonlinear)]
        return material, Search(Stage(free, experiments, priors))

    def _reconcile(self, spectrum: Material) -> None:
        """Check the start-up tests. A fault ends the fit, unless its file has a sound test too."""
        places = [place for place, test in self.tests.items() if test.kind in TRANSIENTS]
        found = reconciled([self.tests[place] for place in places], spectrum)
        for place, test in zip(places, found, strict=True):
            if not test.fault and (strains(test) > LEAST_STRAIN).sum() < FEWEST:
                test = replace(test, fault=f"It hardly goes beyond a strain of {LEAST_STRAIN}.")
            self.tests[place] = test
        sound = {test.file for test in self.tests.values() if not test.fault}
        for test in (test for test in self.tests.values() if test.file not in sound):
            raise InputError(f"{test.file}: {test.fault}")

    def _calibrated(
        self, start: Callable[[str], tuple[Material, Search]], model: str | None, so_far: Material
    ) -> Outcome:
        self._check_temperatures(so_far, self._of(SWELL))
        if model and not nonlinear_numbers(model):
            raise InputError(f"The {model} fluid has no nonlinear number for --swell to fit.")
        swell = MeasuredSwell(self._of(SWELL))
        swell.check(slips=SLIP_SPEED in so_far.numbers)
        require_firedrake()
        from .calibration import calibrated

        return calibrated(start, model, swell)

    @staticmethod
    def _check_temperatures(material: Material, tests: list[Measurement]) -> None:
        if material.shift or not material.reference:
            return
        for test in tests:
            if (far := np.abs(test.temperatures - material.reference) > APART).any():
                own, other = celsius(material.reference), celsius(test.temperatures[far][0])
                raise InputError(
                    f"The fluid was measured at {own}, and the {CALLED[test.kind]} at {other}. "
                    "That needs the fluid's sweeps or flow curves at several temperatures too."
                )


def _check_flow_curve(material: Material, experiments: list[Experiment]) -> None:
    try:
        for experiment in (own for own in experiments if not isinstance(own, StartUp)):
            experiment.predicts(material)
    except SolverError as error:
        raise InputError(f"The flow curve cannot be fitted. {error}") from None


def _is_inelastic(sweeps: list[Measurement]) -> bool:
    rows = np.concatenate([sweep.rows for sweep in sweeps])
    fastest = rows[rows[:, 0] >= np.median(rows[:, 0])]
    return bool(np.median(fastest[:, 2] / fastest[:, 1]) > INELASTIC)
