import pytest
from shop import bill


@pytest.fixture
def invoice(cart):
    return bill(cart)
