def test_amount(invoice, cart):
    assert invoice.amount == cart.total()


def test_recipient(invoice):
    assert invoice.recipient.startswith("Ann")
