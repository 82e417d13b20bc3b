"""The readers of drawings and of rheometer files: random sections, the limits, and their cost.

    scripts/with-firedrake python benchmarks/readers.py [random_sections|limits|scaling]...

`SEED` in the environment chooses the first of the random sections.
"""

import io
import logging
import math
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np
from common import COMMAND, ROOT, run_parts, verdict

from firedrake_swell import Section
from firedrake_swell.materials.readers.columns import Overrides
from firedrake_swell.materials.readers.measurements import read_measurements

SECTIONS_EACH = 300
SECONDS, MEGABYTES, GROWTH = 5, 2000, 15
Maker = Callable[[int], str | bytes]


def random_sections() -> list[bool]:
    sys.path.append(str(ROOT / "tests"))
    from random_drawings import WRITERS, outcome

    logging.getLogger("ezdxf").setLevel(logging.ERROR)
    first, met = int(os.environ.get("SEED", 20_000)), []
    for writer in WRITERS:
        with tempfile.TemporaryDirectory() as folder:
            seeds = range(first, first + SECTIONS_EACH)
            outcomes = {seed: outcome(writer, seed, Path(folder)) for seed in seeds}
        misread = [seed for seed in seeds if outcomes[seed] == "misread"]
        print(f"{writer}: {dict(Counter(outcomes.values()))}", *misread)
        met.append(verdict("  misread", len(misread), 0))
    return met


def circle(count: int, radius: float = 100) -> list[complex]:
    return list((radius * np.exp(2j * np.pi * np.arange(count) / count)).round(7))


def tags(*pairs: object) -> str:
    return "".join(f"{value}\n" for value in pairs)


def dxf(entities: Iterable[str], blocks: str = "", objects: str = "") -> str:
    parts = {"BLOCKS": blocks, "ENTITIES": "".join(entities), "OBJECTS": objects}
    sections = (tags(0, "SECTION", 2, n) + text + tags(0, "ENDSEC") for n, text in parts.items())
    return "".join(sections) + tags(0, "EOF")


def line(a: complex, b: complex) -> str:
    return tags(0, "LINE", 8, 0, 10, a.real, 20, a.imag, 11, b.real, 21, b.imag)


def loop(points: list[complex]) -> Iterable[str]:
    return map(line, points, points[1:] + points[:1])


def polyline(points: list[complex]) -> str:
    return tags(0, "LWPOLYLINE", 70, 1) + "".join(tags(10, p.real, 20, p.imag) for p in points)


def grid(count: int) -> list[complex]:
    side = math.isqrt(count) + 1
    return [complex(3 * (k % side), 3 * (k // side)) for k in range(count)]


def binary_dxf(count: int) -> bytes:
    def text(code: int, value: bytes) -> bytes:
        return code.to_bytes(2, "little") + value + b"\0"

    head = [(0, b"SECTION"), (2, b"HEADER"), (9, b"$ACADVER"), (1, b"AC1015"), (0, b"ENDSEC")]
    head += [(0, b"SECTION"), (2, b"ENTITIES")]
    entity = text(0, b"LINE") + b"".join(bytes([n, 0]) + bytes(8) for n in (10, 20, 11, 21))
    start = b"AutoCAD Binary DXF\r\n\x1a\0" + b"".join(text(*pair) for pair in head)
    return start + entity * count + text(0, b"ENDSEC") + text(0, b"EOF")


def svg(*parts: str) -> str:
    head = '<svg xmlns="http://www.w3.org/2000/svg"><g fill="none" stroke="black">'
    return head + "".join(parts) + "</g></svg>"


def path(points: list[complex], more: str = "") -> str:
    return f'<path {more} d="M{" ".join(f"{p.real},{p.imag}" for p in points)}z"/>'


def curve(count: int, gap: str = "") -> str:
    rows = (f"{k + 1},{(k + 1) ** 0.5:.5f}\n" + gap * (k % 4 == 3) for k in range(count))
    return "Shear rate [1/s],Stress [Pa]\n" + "".join(rows)


def workbook(rows: int, columns: int, tables: int = 0) -> bytes:
    """A long table, and then so many short ones."""
    import openpyxl

    def row(*cells: object) -> str:
        kinds = {str: '<c t="inlineStr"><is><t>{}</t></is></c>', int: "<c><v>{}</v></c>"}
        return f"<row>{''.join(kinds[type(cell)].format(cell) for cell in cells)}</row>"

    head = row("Shear rate", "Stress")
    data = head + "".join(row(*[k + 1] * columns) for k in range(rows))
    data += (row("Next") + head + row(1, 1) + row(2, 2) + row(3, 3)) * tables
    openpyxl.Workbook().save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as old, zipfile.ZipFile(whole := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            text = old.read(name).decode().replace("<sheetData />", "<sheetData></sheetData>")
            text = text.replace("<sheetData/>", "<sheetData></sheetData>")
            new.writestr(name, text.replace("<sheetData>", f"<sheetData>{data}"))
    return whole.getvalue()


def crossing(count: int) -> Iterable[str]:
    for k in range(count // 2):
        yield line(complex(k, -1), complex(k, count)) + line(complex(-1, k), complex(count, k))


ROUND = tags(0, "CIRCLE", 10, 0, 20, 0, 40, 1)
SPLINE = tags(0, "SPLINE", 71, 3, *(n for k in range(4) for n in (10, k, 20, k % 2 * 1e-6)))
COPIED = tags(0, "BLOCK", 2, "a") + polyline(circle(5000)) + tags(0, "ENDBLK")
# Each file, with a size that is past a limit, and as near to the largest file as it can be.
TOO_LARGE: dict[str, tuple[Maker, int]] = {
    "bytes.dxf": (lambda n: " " * n, 20_000_001),
    "lines.dxf": (lambda n: dxf(loop(circle(n))), 280_000),
    "binary.dxf": (binary_dxf, 420_000),
    "points.dxf": (lambda n: dxf([polyline(circle(n))]), 650_000),
    "vertices.dxf": (
        lambda n: dxf([tags(0, "POLYLINE"), tags(0, "VERTEX", 10, 1, 20, 1) * n]),
        240_000,
    ),
    "circles_last.dxf": (
        lambda n: dxf([*loop(circle(49_000)), ROUND * n], "", tags(1, "a") * 4 * 10**6),
        900,
    ),
    "splines.dxf": (lambda n: dxf([SPLINE * n]), 49_000),
    "copies.dxf": (lambda n: dxf([tags(0, "INSERT", 2, "a") * n], COPIED), 2000),
    "crossings.dxf": (lambda n: dxf(crossing(n)), 49_000),
    "regions.dxf": (lambda n: dxf(polyline([p, p + 1, p + 1j]) for p in grid(n)), 49_000),
    "holes.dxf": (
        lambda n: dxf([polyline(circle(9, 999)), *(polyline([p, p + 1, p + 1j]) for p in grid(n))]),
        4900,
    ),
    "items.svg": (lambda n: svg("<g/>" * n), 4_900_000),
    "points.svg": (lambda n: svg(path(circle(n))), 800_000),
    "curves.svg": (lambda n: svg(f'<path d="M0 0{"q1 0 2 0" * n}"/>'), 2_000_000),
    "uses.svg": (lambda n: svg(path(circle(5000), 'id="a"'), '<use href="#a"/>' * n), 2000),
    "circles_last.svg": (
        lambda n: svg(*(path([p, p + 1]) for p in grid(49_000)), '<circle r="1"/>' * n),
        900,
    ),
    "depth.svg": (lambda n: svg("<g>" * n, "</g>" * n), 49_000),
    "styles.svg": (lambda n: svg(f"<style>{'g g{fill:red}' * n}</style>", "<g/>" * 40_000), 20_000),
    "overlaps.svg": (
        lambda n: svg(*(path([0j, 9 + k * 1j, 9j], 'fill="red"') for k in range(n))),
        4900,
    ),
    "regions.svg": (lambda n: svg(*(path([p, p + 1, p + 1j]) for p in grid(n))), 49_000),
    "points.csv": (lambda n: "".join(f"{p.real},{p.imag}\n" for p in circle(n)), 800_000),
    "holes.csv": (lambda n: "0,0\n1,0\n1,1\n0,0\n" * n, 49_000),
    "cells.txt": (lambda n: "1,2\n" * n, 2_400_000),
    "lines.txt": (lambda n: "\n" * n, 9_900_000),
    "columns.txt": (lambda n: curve(400_000) + "1," * n, 2000),
    "tables.txt": (lambda n: curve(400_000) + ("Next\n" + curve(3)) * n, 5000),
    "triangles.dxf": (lambda n: dxf(e for p in grid(n) for e in loop([p, p + 1, p + 1j])), 16_000),
    "cells.xlsx": (lambda n: workbook(n, 10), 200_000),
    "tables.xlsx": (lambda n: workbook(90_000, 10, n), 2000),
}
# Each file, with a size that is just within the limits.
LARGE: dict[str, tuple[Maker, int]] = {
    "lines.dxf": (lambda n: dxf(loop(circle(n))), 49_000),
    "points.dxf": (lambda n: dxf([polyline(circle(n)), ROUND]), 190_000),
    "strays.dxf": (
        lambda n: dxf([polyline(circle(9, 999)), *(line(p, p + 1) for p in grid(n))]),
        49_000,
    ),
    "points.svg": (lambda n: svg(path(circle(n), 'fill="red"')), 190_000),
    "lines.svg": (
        lambda n: svg(*(path([p, q]) for p, q in pairwise([*circle(n), 100]))),
        49_000,
    ),
    "uses.svg": (lambda n: svg(path(circle(5000), 'id="a"'), '<use href="#a"/>' * n), 30),
    "points.csv": (lambda n: "".join(f"{p.real},{p.imag}\n" for p in circle(n)), 190_000),
    "rows.txt": (curve, 490_000),
    "gaps.txt": (lambda n: curve(n, "\n"), 300_000),
    "steps.txt": (
        lambda n: ",Rate,Stress\n" + "".join(f"{k // 5}|{k % 5},{k % 5},1\n" for k in range(n)),
        330_000,
    ),
    "rows.xlsx": (lambda n: workbook(n, 10), 90_000),
}


def written(folder: str, name: str, content: str | bytes) -> Path:
    file = Path(folder, name)
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return file


def is_drawing(file: Path) -> bool:
    return file.suffix in (".dxf", ".svg", ".csv")


def limits() -> list[bool]:
    """The whole command is timed, with its imports."""
    met = []
    for name, (make, size) in TOO_LARGE.items():
        with tempfile.TemporaryDirectory() as folder:
            file = written(folder, name, make(size))
            # A process of its own starts it, or it would count this one's memory as its own.
            watch = (
                "import resource, subprocess, sys; subprocess.run(sys.argv[1:]); "
                "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
            )
            command = ["timeout", "30", *COMMAND, "inspect" if is_drawing(file) else "fit", name]
            started = time.perf_counter()
            done = subprocess.run(
                [sys.executable, "-c", watch, *command], cwd=folder, capture_output=True, text=True
            )
            seconds, megabytes = time.perf_counter() - started, float(done.stdout.split()[-1])
            said = done.stderr.strip().removeprefix(f"error: {name}: ")
            print(f"{name}, {file.stat().st_size / 1e6:.1f} MB, in {megabytes:.0f} MB: {said[:70]}")
        refused = done.stderr.startswith("error:") and megabytes < MEGABYTES
        met.append(verdict("  seconds to refuse it", seconds if refused else math.inf, SECONDS))
    return met


def scaling() -> list[bool]:
    """The reading alone is timed, so that the imports hide nothing."""

    def seconds(file: Path) -> float:
        started = time.perf_counter()
        Section.read(file) if is_drawing(file) else read_measurements(file, Overrides())
        return time.perf_counter() - started

    met = []
    for name, (make, size) in LARGE.items():
        with tempfile.TemporaryDirectory() as folder:
            files = [written(folder, f"{n}_{name}", make(n)) for n in (size // 10, size)]
            small, large = (min(seconds(file) for _ in range(2)) for file in files)
        met.append(verdict(f"{name}, {large:.1f} s, over a tenth of it", large / small, GROWTH))
    return met


if __name__ == "__main__":
    run_parts(random_sections, limits, scaling)
