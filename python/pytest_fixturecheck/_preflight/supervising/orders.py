"""What a verdict means for a process that has collected the tests."""

from __future__ import annotations

from dataclasses import dataclass

import pytest

from ..planning.model import Plan
from ..reporting.causes import Dooms
from ..reporting.second_setup import SecondSetups
from .auto_skip import note_dooms
from .stopping import mark_as_stopped


@dataclass(frozen=True)
class Orders:
    stops: bool
    dooms: Dooms
    have_acted: set[str]
    unfinished: list[str]

    def carry_out(self, session: pytest.Session, plan: Plan) -> None:
        if self.stops:
            mark_as_stopped(session)
        else:
            note_dooms(plan, self.dooms)
            session.config.pluginmanager.register(SecondSetups(self.have_acted, self.unfinished))
