"""What is assumed of the machine: a batch job's memory and ranks, and a stack that cannot grow."""

import resource

import pytest

from firedrake_swell.machine import free_memory, ranks_here
from firedrake_swell.solvers.nonlinear import newton

JOB = "slurm/uid_7/job_12"


@pytest.mark.parametrize(
    ("groups", "files", "free"),
    [
        (
            f"0::/{JOB}/step_0/task_1",
            {
                f"{JOB}/memory.max": 4000,
                f"{JOB}/memory.current": 1500,
                f"{JOB}/memory.stat": "anon 1000\nactive_file 200\ninactive_file 300",
                f"{JOB}/step_0/memory.max": "max",
            },
            3000,
        ),
        (
            f"5:cpu,cpuacct:/other\n4:memory:/{JOB}/step_0",
            {f"memory/{JOB}/memory.limit_in_bytes": 2000, "memory/memory.limit_in_bytes": 2**63},
            2000,
        ),
        ("0::/as/the/host/sees/it", {"memory.max": 5000}, 5000),
        ("0::/", {"memory.max": "max"}, 9216),
    ],
)
def test_a_limit_anywhere_above_the_process_is_seen(tmp_path, groups, files, free):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    files |= {"proc/self/cgroup": groups, "proc/meminfo": "MemAvailable: 9 kB"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert free_memory(tmp_path) == free


@pytest.mark.parametrize(
    ("variables", "ranks"),
    [
        ({}, 1),
        ({"OMPI_COMM_WORLD_LOCAL_SIZE": "4", "SLURM_STEP_TASKS_PER_NODE": "1(x2)"}, 4),
        ({"SLURM_STEP_TASKS_PER_NODE": "8(x2),3", "SLURM_NODEID": "1"}, 8),
        ({"SLURM_STEP_TASKS_PER_NODE": "8(x2),3", "SLURM_NODEID": "2"}, 3),
        ({"SLURM_NTASKS_PER_NODE": "8"}, 1),  # the batch script's own process
    ],
)
def test_the_ranks_that_share_a_machine(variables, ranks):
    assert ranks_here(variables) == ranks


def test_a_stack_that_may_not_grow_is_no_error(monkeypatch):
    asked = []

    def refuse(*limits):
        asked.append(limits)
        raise ValueError("current limit exceeds maximum limit")

    monkeypatch.setattr(resource, "getrlimit", lambda _: (2**23, 2**26))
    monkeypatch.setattr(resource, "setrlimit", refuse)
    newton._deepen_stack()
    assert asked == [(resource.RLIMIT_STACK, (2**26, 2**26))]
