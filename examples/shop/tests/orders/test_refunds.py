# Planted: `invoice` is defined for tests/billing only.
def test_refund(invoice):
    invoice.refund(4)
    assert invoice.amount == 9
