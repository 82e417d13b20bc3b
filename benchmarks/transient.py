"""The paper's own runs, from stick-slip to a steady state, at P = 10 and dt = 0.005.

scripts/with-firedrake python benchmarks/transient.py
"""

import sys

from common import COMMAND, process, verdict

PAPER = ["run", "--mesh", "paper", "--degree", "10", "--json"]
MARCH = [*PAPER, "--method", "transient", "--dt", "5e-3"]
# The flags, the published swell, and how near to it we must come.
RUNS = [
    ([], 1.1912, 1.5e-3),
    (["--reynolds", "10"], 0.9846, 1.5e-3),
    (["--slip", "0.1"], 1.1041, 1e-3),
]


def main() -> bool:
    met = []
    for flags, published, allowed in RUNS:
        (marched,), _, _ = process([*COMMAND, *MARCH, *flags])
        (steady,), _, _ = process([*COMMAND, *PAPER, *flags])
        swell = marched["swell_ratio"]
        print(f"{flags}: swell {swell:.6f}, {marched['steps']} steps, {marched['dofs']} unknowns")
        met.append(verdict("  from the paper", abs(swell - published), allowed))
        met.append(verdict("  from the steady solver", abs(swell - steady["swell_ratio"]), 5e-4))
        if not flags:
            exit_correction = marched["exit_correction"]
            name = f"  exit correction {exit_correction:.5f}, from the paper"
            met.append(verdict(name, abs(exit_correction - 0.1503), 1e-3))
            (shared,), _, _ = process(["mpiexec", "-n", "2", *COMMAND, *MARCH])
            met.append(verdict("  two ranks from one", abs(shared["swell_ratio"] - swell), 1e-7))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
