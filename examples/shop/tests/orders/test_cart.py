def test_total(cart):
    assert cart.total() == 13


# Planted: a typo.
def test_owner(cart, custmer):
    assert cart.owner is custmer
