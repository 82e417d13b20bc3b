"""Start-up of shear or of extension."""

from collections.abc import Sequence

import numpy as np
from scipy.special import exprel

from ....physics.fluids.viscoelastic import Viscoelastic
from ....physics.start_up import stress_growth
from ...readers.measurement import EXTENSION, Measurement
from ..material import MODULUS, SOLVENT, TIME, Material
from .experiment import Experiment

# Below this strain a melt is linear, and a rheometer is at its worst.
LEAST_STRAIN = 0.1
# The shares of a test's time at which the stress is found. It is interpolated in between.
SHARES = np.unique(np.concatenate([np.geomspace(1e-6, 1, 241), np.linspace(0.1, 1, 91)]).round(12))


class StartUp(Experiment):
    """The rows of some tests beyond the `LEAST_STRAIN`. `whole` has the tests with all rows."""

    quantities = ("transient viscosity [Pa s]",)
    noise = 0.08

    def __init__(self, tests: Sequence[Measurement]) -> None:
        self.whole = list(tests)
        super().__init__([test.only(strains(test) > LEAST_STRAIN) for test in tests])
        self._rates = np.array([test.rows[0, 2] for test in tests])
        self._ends = np.array([test.rows[:, 0].max() for test in tests])

    def predicts(self, material: Material) -> np.ndarray:
        return self._at_rows(self.curves([material]))[0]

    def misses(self, materials: Sequence[Material]) -> np.ndarray:
        return np.log(self.rows[:, 1] / self._at_rows(self.curves(materials)))

    def curves(self, materials: Sequence[Material]) -> np.ndarray:
        """The viscosity at the `SHARES` of each test's time, as [material, test, share].

        The materials of a Jacobian differ in one mode each, and every mode is integrated once.
        """
        names = materials[0].nonlinear
        kelvins = np.array([test.temperatures.mean() for test in self.whole])
        factors = np.array([own.time_factors(kelvins) for own in materials])
        modes = np.array([[own.of_modes(name) for name in (TIME, *names)] for own in materials])
        wi = modes[:, None, 0] * (factors * self._rates)[..., None]
        columns = wi, (self._rates * self._ends)[:, None], *modes.swapaxes(0, 1)[1:, :, None]
        table = np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(wi.size, -1)
        distinct, places = np.unique(table, axis=0, return_inverse=True)
        numbers = dict(zip(names, distinct.T[2:], strict=True))
        mode = materials[0].fluid().with_values(weissenberg=distinct[:, 0], **numbers)
        assert isinstance(mode, Viscoelastic)
        growth = stress_growth(mode, self.kind == EXTENSION, distinct[:, 1], SHARES).T
        moduli = np.array([own.of_modes(MODULUS) for own in materials])
        polymer = np.einsum("mtks,mk->mts", growth[places.reshape(wi.shape)], moduli)
        solvent = np.array([own.numbers.get(SOLVENT, 0) for own in materials])[:, None] * factors
        return polymer / self._rates[:, None] + trouton_ratio(self.kind) * solvent[..., None]

    def rates(self, material: Material) -> np.ndarray:
        return np.zeros(0)  # they are no steady rates, and lie within the sweep's

    def _at_rows(self, curves: np.ndarray) -> np.ndarray:
        shares = np.log(self.rows[:, 0] / self._ends[self.test_of_row])
        places = np.interp(shares, np.log(SHARES), np.arange(len(SHARES)))
        before = np.minimum(places.astype(int), len(SHARES) - 2)
        lower, upper = (curves[:, self.test_of_row, before + k] for k in (0, 1))
        return lower * (upper / lower) ** (places - before)


def strains(test: Measurement) -> np.ndarray:
    return test.rows[:, 0] * test.rows[:, 2]


def trouton_ratio(kind: str) -> int:
    return 3 if kind == EXTENSION else 1


def linear_viscosity(
    material: Material, times: np.ndarray, stretching: float | np.ndarray = 0.0
) -> np.ndarray:
    """The start-up of shear at a vanishing rate, at the reference temperature.

    With a rate of `stretching`, every mode relaxes by that much more slowly.
    """
    decay = 1 / material.of_modes(TIME) - np.reshape(stretching, (-1, 1))
    growth = times[:, None] * exprel(-decay * times[:, None])
    return growth @ material.of_modes(MODULUS) + material.numbers.get(SOLVENT, 0)
