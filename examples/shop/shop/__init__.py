"""A very small shop."""

import sqlite3
from dataclasses import dataclass, field


@dataclass
class Customer:
    name: str
    email: str | None = None


@dataclass
class Cart:
    owner: Customer
    prices: list[int] = field(default_factory=list)

    def total(self) -> int:
        return sum(self.prices)


@dataclass
class Invoice:
    recipient: str
    amount: int

    def refund(self, amount: int) -> None:
        if amount > self.amount:
            raise ValueError("more than was paid")
        self.amount -= amount


def price_of(database: sqlite3.Connection, product: str) -> int:
    (price,) = database.execute("select price from products where name = ?", [product]).fetchone()
    return int(price)


def bill(cart: Cart) -> Invoice:
    return Invoice(f"{cart.owner.name} <{cart.owner.email}>", cart.total())
