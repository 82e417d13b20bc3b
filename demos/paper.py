"""The tables and figures of Claus, Cantwell and Phillips, on their mesh and converged.

    scripts/with-firedrake python demos/paper.py [FOLDER]

Writes tables.md and seven pictures. Each degree compiles its own kernels the first time.
"""

import sys
import warnings
from collections.abc import Sequence
from math import nan
from pathlib import Path
from typing import NamedTuple

import paper_figures
from firedrake import COMM_WORLD, PETSc

from firedrake_swell import Die, ExtrudateSwell, SwellSolution, SwellWarning

# Tables 2, 3 and 4 of arXiv:1408.5167. Against the degree: swell and exit correction.
BY_DEGREE = {
    8: (1.1928, 0.1507),
    10: (1.1912, 0.1503),
    12: (1.1901, 0.1497),
    14: (1.1900, 0.1491),
    16: (1.1891, 0.1485),
}
# fmt: off
BY_REYNOLDS = {
    0: 1.1912, 1: 1.1873, 2: 1.1665, 3: 1.1370, 4: 1.1060,
    5: 1.0774, 6: 1.0525, 7: 1.0313, 8: 1.0132, 9: 0.9977,
    10: 0.9846, 20: 0.9161, 30: 0.8903, 40: 0.8770, 50: 0.8692,
    60: 0.8643, 70: 0.8611, 80: 0.8592, 90: 0.8579, 100: 0.8573,
}
# fmt: on
BY_SLIP = {0.1: {10: 1.1041, 12: 1.1041, 14: 1.1040}, 0.01: {10: 1.1671, 12: 1.1673, 14: 1.1670}}


class Row(NamedTuple):
    label: str
    paper: float
    ours: float
    converged: float


def on_paper_mesh(degree: int, **values: Sequence[float]) -> dict[float, SwellSolution]:
    """Solutions along one parameter, each from the last."""
    ((name, series),) = values.items()
    jet = ExtrudateSwell(mesh="paper", degree=degree)
    solutions = {}
    for value in series:
        jet.update(**{name: value})
        solutions[value] = jet.solve(estimate=False)
    return solutions


def converged(reynolds: float = 0, slip: float = 0) -> SwellSolution:
    return ExtrudateSwell(Die(slip=slip), reynolds=reynolds, outflow="open").solve(1e-5)


def table(title: str, variable: str, rows: list[Row]) -> str:
    lines = [
        f"| {variable} | paper | ours, on its mesh | difference | converged |",
        "|---" * 5 + "|",
    ]
    for label, paper, ours, limit in rows:
        lines.append(f"| {label} | {paper:.4f} | {ours:.4f} | {ours - paper:+.4f} | {limit:.5f} |")
    return f"### {title}\n\n" + "\n".join(lines) + "\n"


def main(
    folder: str = "paper",
    degrees: Sequence[int] = tuple(BY_DEGREE),
    reynolds: Sequence[int] = tuple(BY_REYNOLDS),
) -> dict[str, list[Row]]:
    main_degree = 10 if 10 in degrees else degrees[0]
    slips = {degree: on_paper_mesh(degree, slip=[0, 0.01, 0.1]) for degree in degrees}
    creeping = {degree: solutions[0] for degree, solutions in slips.items()}
    inertial = on_paper_mesh(main_degree, reynolds=reynolds)
    limits = {slip: converged(slip=slip) for slip in (0, *BY_SLIP)}

    tables = {
        ("Swell against the degree", "P"): [
            Row(str(p), BY_DEGREE[p][0], s.swell_ratio, limits[0].swell_ratio)
            for p, s in creeping.items()
        ],
        ("Exit correction against the degree", "P"): [
            Row(str(p), BY_DEGREE[p][1], s.exit_correction or nan, limits[0].exit_correction or nan)
            for p, s in creeping.items()
        ],
        (f"Swell against the Reynolds number, P = {main_degree}", "Re"): [
            Row(str(re), BY_REYNOLDS[re], inertial[re].swell_ratio, converged(re).swell_ratio)
            for re in reynolds
        ],
        ("Swell against slip", "B, P"): [
            Row(f"{b}, {p}", published[p], slips[p][b].swell_ratio, limits[b].swell_ratio)
            for b, published in BY_SLIP.items()
            for p in degrees
            if p in published
        ],
    }
    text = "\n".join(table(*heading, rows) for heading, rows in tables.items())
    PETSc.Sys.Print(text)
    if COMM_WORLD.rank == 0:
        Path(folder).mkdir(parents=True, exist_ok=True)
        Path(folder, "tables.md").write_text(text)
        paper_figures.draw_all(Path(folder), creeping, inertial, slips[main_degree])
    return {title: rows for (title, _), rows in tables.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", SwellWarning)  # the fast jets are truncated, as in the paper
    main(*sys.argv[1:2])  # type: ignore[arg-type]
