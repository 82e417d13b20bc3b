"""How much memory this process may use, and how many ranks share it."""

import contextlib
import ctypes
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

RANKS_HERE = ("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "PMI_LOCAL_SIZE", "PALS_LOCAL_SIZE")
# For each version of Linux's control groups: the limit, the use, and the cache within that.
VERSION_1 = "memory.limit_in_bytes", "memory.usage_in_bytes", r"total_(?:in)?active_file"
VERSION_2 = "memory.max", "memory.current", r"(?:in)?active_file"


def free_memory(root: Path = Path("/")) -> float:
    """The free bytes: the least of the machine's, and what a container or a batch job allows."""
    free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with contextlib.suppress(OSError, ValueError, IndexError):
        text = (root / "proc/meminfo").read_text()
        free = 1024 * int(text.partition("MemAvailable:")[2].split()[0])
    for folder, (limit, usage, cache) in _control_groups(root):
        with contextlib.suppress(OSError, ValueError):  # it has no limit
            allowed = int((folder / limit).read_text())
            free = min(free, allowed, max(allowed - _held(folder, usage, cache), 0))
    return free


def release_free_memory() -> None:
    """Have glibc return its heap's free pages to the system. Other C libraries are left alone."""
    with contextlib.suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)


def _control_groups(root: Path) -> Iterator[tuple[Path, tuple[str, str, str]]]:
    """This process's cgroups and their parents, since a job's limit is set on one of those."""
    lines = ["0::/", "1:memory:/"]
    with contextlib.suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text().splitlines()
    for found in filter(None, (re.fullmatch(r"\d+:([^:]*):(/.*)", line) for line in lines)):
        if not found[1] or "memory" in found[1].split(","):
            own = Path(found[2].lstrip("/"))
            for path in (own, *own.parents):
                folder = root / "sys/fs/cgroup" / ("memory" if found[1] else "") / path
                yield folder, VERSION_1 if found[1] else VERSION_2


def _held(folder: Path, usage: str, cache: str) -> int:
    """The memory that a cgroup uses, less its file cache, which can be reclaimed."""
    try:
        cached = re.findall(rf"(?m)^{cache} (\d+)", (folder / "memory.stat").read_text())
        return int((folder / usage).read_text()) - sum(map(int, cached))
    except (OSError, ValueError):
        return 0


def ranks_here(variables: Mapping[str, str] = os.environ) -> int:
    """The number of ranks on this machine, as the launcher says."""
    counts = [variables.get(name, "") for name in RANKS_HERE]
    if "SLURM_STEP_TASKS_PER_NODE" in variables:  # of srun, as in 4(x2),3
        listed = re.findall(r"(\d+)(?:\(x(\d+)\))?", variables["SLURM_STEP_TASKS_PER_NODE"])
        by_node = [count for count, repeats in listed for _ in range(int(repeats or 1))]
        node = variables.get("SLURM_NODEID", "")
        counts += by_node[int(node) :][:1] if node.isdecimal() else by_node
    elif "SLURM_STEP_ID" in variables or "SLURM_STEPID" in variables:
        counts.append(variables.get("SLURM_NTASKS_PER_NODE", ""))
    return max([1, *(int(count) for count in counts if count.isdecimal())])
