"""A field of a user's own, added with no change to a solver."""

from dataclasses import dataclass

import firedrake as fd
import numpy as np
import pytest
from support import BOTTOM, LEFT, RIGHT, TOP, last, nodal, on_one_and_two_ranks, rectangle

from firedrake_swell import (
    CarriedField,
    FreeSurfaceProblem,
    Inflow,
    InputError,
    NoSlip,
    Outflow,
    Symmetry,
    load_checkpoint,
    plot_field,
    save_checkpoint,
)

CHANNEL = {LEFT: Outflow("plug", 6.0), RIGHT: Outflow("plug"), BOTTOM: Symmetry(), TOP: NoSlip()}
PLUG = {LEFT: Inflow((2, 0)), RIGHT: Outflow("plug"), (BOTTOM, TOP): Symmetry()}


@dataclass(frozen=True)
class Heat(CarriedField):
    """With viscous heating, and held at zero on one boundary."""

    peclet: float = 5.0
    brinkman: float = 1.0
    name = "temperature"

    def terms(self, flow, own):
        frame = flow.frame
        source = self.brinkman * fd.inner(flow.stress, flow.gradient)
        conduction = fd.dot(frame.grad(own.value), frame.grad(own.test))
        return ((self.peclet * own.rate - source) * own.test + conduction) * frame.dx

    def at_boundary(self, boundary):
        return 0.0 if isinstance(boundary.condition, NoSlip) else None


class Age(CarriedField):
    """The time since the liquid entered, and the height at which it did."""

    name, size, continuous = "age", 2, False

    def terms(self, flow, own):
        return fd.dot(own.rate - fd.as_vector([1, 0]), own.test) * flow.frame.dx + own.upwinding()

    def at_boundary(self, boundary):
        return boundary.points * [0, 1] if boundary.label == LEFT else None


def heated(**options):
    mesh = rectangle([0, 1, 2], np.linspace(0, 1, 9))
    return FreeSurfaceProblem(mesh, CHANNEL, degree=3, carried=[Heat()], **options)


@pytest.mark.slow
@on_one_and_two_ranks
@pytest.mark.parametrize("options", [{}, {"solver_parameters": {"mat_type": "nest"}}])
def test_viscous_heating_in_a_slit(options, shared_path):
    problem = heated(**options)
    problem.update(brinkman_temperature=2)
    solution = problem.solve()
    _, y, fields = nodal(solution)
    assert fields["temperature"] == pytest.approx(2 * 0.75 * (1 - y**4), abs=1e-5)
    mean = fd.assemble(solution.function("temperature") * fd.dx) / 2
    assert mean == pytest.approx(2 * 0.6)
    save_checkpoint(solution, shared_path / "a.h5")
    again = load_checkpoint(shared_path / "a.h5")
    assert again.sample((1.5, 0))["temperature"] == pytest.approx(1.5)
    assert plot_field(again, "temperature").child_axes[0].get_ylabel() == "temperature"


@on_one_and_two_ranks
def test_the_heat_builds_up_at_the_rate_of_its_slowest_mode():
    problem, dt = heated(), 0.5
    states = list(problem.evolve(dt, 12))
    missing = [0.75 - state.sample((1, 0))["temperature"][0] for state in states[-2:]]
    # Implicit Euler shrinks the mode cos(pi y/2) by this factor in a step.
    assert missing[0] / missing[1] == pytest.approx(1 + dt * np.pi**2 / 4 / 5, rel=1e-5)
    assert last(problem.evolve(5, initial=states[-1])).steady


@on_one_and_two_ranks
def test_a_discontinuous_field_enters_with_its_given_values():
    problem = FreeSurfaceProblem(rectangle([0, 1, 3], [0, 1]), PLUG, degree=3, carried=[Age()])
    x, y, fields = nodal(problem.solve())
    assert fields["age_0"] == pytest.approx(x / 2, abs=1e-9)
    assert fields["age_1"] == pytest.approx(y, abs=1e-9)


@pytest.mark.parametrize(
    ("carried", "options", "message"),
    [
        (Heat(), {}, "must be a list"),
        ([Heat(), Heat()], {}, "name is taken"),
        ([type("P", (Heat,), {"name": "p"})()], {}, "name is taken"),
        ([CarriedField()], {}, "needs a name"),
        ([Heat()], {"solver": "multigrid"}, "does not take carried fields"),
        ([type("Bad", (Heat,), {"terms": lambda *_: fd.Constant(1)})()], {}, "must return a form"),
        ([type("Bad", (Heat,), {"at_boundary": lambda *_: [1, 2, 3]})()], {}, "needs a number"),
    ],
)
def test_a_bad_field_gets_its_cause(carried, options, message):
    mesh = rectangle([0, 1], [0, 1])
    with pytest.raises(InputError, match=message):
        FreeSurfaceProblem(mesh, CHANNEL, degree=3, carried=carried, **options).solve()
