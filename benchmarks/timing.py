"""Times commands in turn, and measures their peak memory."""

import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from harness import BenchmarkError, Command, child_environment, failure, note, run


@dataclass(frozen=True)
class Job:
    label: str
    command: Command
    cwd: Path
    env: Mapping[str, str] = field(default_factory=dict)
    statuses: tuple[int, ...] = (0,)
    """Any other exit status means that the command did not do the work."""


@dataclass(frozen=True)
class Timing:
    label: str
    mebibytes: float
    samples: list[float]

    @property
    def seconds(self) -> float:
        return statistics.median(self.samples)


def peak_mebibytes(job: Job) -> float:
    # A child's own resource usage would count the memory of this process, from before `exec`.
    gnu_time = shutil.which("gtime") or shutil.which("time")
    if gnu_time is None:
        raise BenchmarkError("measuring memory needs GNU time: install the package `time`")
    with tempfile.NamedTemporaryFile("r") as report:
        command: Command = [gnu_time, "--format=%M", f"--output={report.name}", *job.command]
        run(command, cwd=job.cwd, env=job.env, statuses=job.statuses)
        return int(report.read().split()[-1]) / 1024


def seconds_taken(job: Job) -> float:
    env = child_environment(job.env)
    null = subprocess.DEVNULL
    start = time.perf_counter()
    result = subprocess.run(job.command, cwd=job.cwd, env=env, stdin=null, stdout=null, stderr=null)
    seconds = time.perf_counter() - start
    if result.returncode not in job.statuses:
        raise failure(job.command, result.returncode, "its first run had succeeded")
    return seconds


def time_in_turn(jobs: list[Job], runs: int, budget: float) -> list[Timing]:
    """Take turns, so that a change in the machine's load falls on all jobs alike.

    The run that measures memory also warms the caches. A job that has used `budget` seconds
    is not started again.
    """
    note(f"timing {'; '.join(job.label for job in jobs)}")
    timings = [Timing(job.label, peak_mebibytes(job), []) for job in jobs]
    for _ in range(runs):
        for job, timing in zip(jobs, timings, strict=True):
            if sum(timing.samples) <= budget:
                timing.samples.append(seconds_taken(job))
    return timings
