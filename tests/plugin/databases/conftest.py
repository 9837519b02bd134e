import contextlib
import sqlite3
import textwrap

import pytest

SETTINGS = """
INSTALLED_APPS = ["shop"]
DATABASES = {
    "default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "dev.db", "TEST": {"NAME": "t.db"}},
    "other": {"ENGINE": "django.db.backends.sqlite3", "NAME": "dev.db"},
}
DEFAULT_AUTO_FIELD = "django.db.models.AutoField"
"""
MODELS = """
from django.db import models

class Role(models.Model):
    name = models.TextField(unique=True)
"""
MIGRATION = """
from django.db import migrations, models

class Migration(migrations.Migration):
    operations = [
        migrations.CreateModel("Role", [
            ("id", models.AutoField(primary_key=True)), ("name", models.TextField(unique=True))
        ]),
        migrations.RunSQL("insert into shop_role(name) values ('seeded')"),
    ]
"""
PRELUDE = """
import pytest
from django.db import connection
from pytest_fixturecheck import *
from shop.models import Role
"""


class Shop:
    """A Django project with a data migration, and a development database that holds one row."""

    def __init__(self, pytester):
        self.pytester = pytester
        pytester.makeini("[pytest]\nDJANGO_SETTINGS_MODULE = settings\npythonpath = .")
        pytester.makepyfile(
            settings=SETTINGS,
            **{
                "shop/__init__": "",
                "shop/models": MODELS,
                "shop/migrations/__init__": "",
                "shop/migrations/0001_initial": MIGRATION,
            },
        )
        self.sql("dev.db", "create table shop_role(id integer primary key, name text)")
        self.sql("dev.db", "insert into shop_role(name) values ('mine')")

    def sql(self, database, statement):
        with contextlib.closing(sqlite3.connect(self.pytester.path / database)) as connection:
            rows = connection.execute(statement).fetchall()
            connection.commit()
        return rows

    def roles(self, database):
        return [name for (name,) in self.sql(database, "select name from shop_role order by id")]

    def run(self, source, *args):
        self.pytester.makepyfile(test_it=PRELUDE + textwrap.dedent(source))
        return self.pytester.runpytest_subprocess("-pdjango", *args, timeout=120)


@pytest.fixture
def shop(pytester):
    return Shop(pytester)
