from dataclasses import dataclass

import pytest


@dataclass
class Till:
    tax_percent: int = 20

    def total(self, price: int) -> int:
        return price + price * self.tax_percent // 100


@pytest.fixture(scope="module")
def till():
    return Till()


def test_tax_is_added(till):
    assert till.total(100) == 120


# Planted: every later test gets this till. The suite passes only in this order.
def test_exports_are_free_of_tax(till):
    till.tax_percent = 0
    assert till.total(100) == 100
