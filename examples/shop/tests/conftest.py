import sqlite3

import pytest
from pytest_fixturecheck import fixturecheck, has_required_fields
from shop import Cart, Customer, price_of


@pytest.fixture(scope="session")
def database():
    """An empty database in memory."""
    connection = sqlite3.connect(":memory:")
    yield connection
    connection.close()


@pytest.fixture(scope="module")
def catalogue(database):
    """The database, with two products."""
    database.execute("create table products as select 'tea' name, 4 price union select 'cup', 9")
    yield database
    database.execute("drop table products")


@pytest.fixture(autouse=True)
def currency(monkeypatch):
    monkeypatch.setenv("SHOP_CURRENCY", "EUR")


@pytest.fixture
@fixturecheck(has_required_fields("name", "email"))
def customer():
    # Planted: no email, so invoices go to "Ann <None>", and their tests pass all the same.
    return Customer(name="Ann")


@pytest.fixture
def cart(customer, catalogue):
    """A cart with a tea and a cup."""
    return Cart(customer, [price_of(catalogue, "tea"), price_of(catalogue, "cup")])
