"""A pytest plugin that times collection and the choice of carriers, and runs no test."""

import json
import os
import statistics
import time
from collections.abc import Generator
from pathlib import Path

import pytest

from pytest_fixturecheck._preflight.planning.builder import garbage_collection_paused, plan_session
from pytest_fixturecheck._preflight.planning.model import choose_carriers
from pytest_fixturecheck._settings import Mode, Settings

ROUNDS = 5
EVERY_FIXTURE = Settings(Mode.ONLY, auto_skip=False, timeout=None, excluded=frozenset())


def time_choice(session: pytest.Session) -> tuple[float, int, int]:
    """The seconds taken, the carriers chosen, and the instances that they cover."""
    with garbage_collection_paused():
        started = time.process_time()
        plan = plan_session(session, EVERY_FIXTURE)
        assert plan is not None
        carriers = choose_carriers(plan.carriers)
        return time.process_time() - started, len(carriers), len(plan.targets())


@pytest.hookimpl(wrapper=True)
def pytest_collection(session: pytest.Session) -> Generator[None, object, object]:
    started = time.process_time()
    result = yield
    collecting = time.process_time() - started
    rounds = [time_choice(session) for _ in range(ROUNDS)]
    figures = {
        "tests": len(session.items),
        "carriers": rounds[0][1],
        "instances": rounds[0][2],
        "collecting": collecting,
        "choosing": statistics.median(seconds for seconds, _, _ in rounds),
    }
    Path(os.environ["CARRIER_TIMER_OUTPUT"]).write_text(json.dumps(figures))
    return result
