import pytest


# Planted: `tmp_path` lasts for one test.
@pytest.fixture(scope="module")
def receipts(tmp_path):
    return tmp_path


def test_none_at_first(receipts):
    assert not list(receipts.glob("*.pdf"))


def test_saving(receipts, cart):
    assert (receipts / "1.txt").write_text(str(cart.total()))
