"""Against real Django, SQLite and pytest-django. One run serves many cases, as it starts slowly."""

import re

import pytest

SETTINGS = """
INSTALLED_APPS = ["django.contrib.contenttypes", "django.contrib.auth", "shop"]
DATABASES = {
    "default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "real.db", "TEST": {"NAME": "t.db"}}
}
DEFAULT_AUTO_FIELD = "django.db.models.AutoField"
"""
MODELS = """
from functools import cached_property
from django.db import models

class Customer(models.Model):
    name = models.CharField(max_length=10)
    email = models.EmailField(null=True, blank=True)
    nickname: str

    @property
    def title(self):
        return self.titel

    @title.setter
    def title(self, value):
        self.titel = value

    @cached_property
    def rank(self):
        return 1

    def rename(self):
        self.names = [self.name]

class Order(models.Model):
    customer = models.ForeignKey(Customer, models.CASCADE)
"""
PRELUDE = """
import factory, pytest
from django.db.models import Count, Prefetch, signals
from pytest_fixturecheck import *
from shop.models import Customer, Order

class CustomerFactory(factory.django.DjangoModelFactory):
    class Meta:
        model = Customer
        skip_postgeneration_save = True
    name = "ann"

    @factory.post_generation
    def hook(obj, create, extracted):
        obj.emails = []

def on_save(instance, **kwargs):
    instance.named = True

signals.post_save.connect(on_save, sender=Customer)

def misspell(customer):
    customer.nmae = "bob"
"""

# A decorator, the body of a fixture whose value is `it`, and the error that it must get.
CASES = {
    "has_fields": ("fixturecheck(django_model_has_fields('name'))", "", None),
    "empty": ("fixturecheck(django_model_has_fields('email'))", "", "empty (None): email"),
    "allowed": ("fixturecheck(django_model_has_fields('email', allow_empty=True))", "", None),
    "missing": ("fixturecheck(django_model_has_fields('age'))", "", "Missing fields: age"),
    "relation": ("fixturecheck(django_model_has_fields('customer'))", "it = Order()", "empty"),
    "no_model": ("fixturecheck(django_model_has_fields('real'))", "it = 1", "Expected a Django"),
    "clean": ("fixturecheck(django_model_validates())", "", None),
    "unclean": ("fixturecheck(django_model_validates)", "it.email = 'x'", "valid email"),
    "not_clean": ("fixturecheck(django_model_validates())", "it = None", "Expected a Django"),
    "shorthand": ("with_model_validation('name')", "", None),
    "shorthand_bad": ("fixturecheck.with_model_validation()", "it.name = ''", "blank"),
    "fields": ("fixturecheck(validate_model_fields)", "", None),
    "fields_bad": ("fixturecheck(lambda it: validate_model_fields(it, ['email']))", "", "empty"),
    "expected": (
        "fixturecheck(django_model_validates(), expect_validation_error=ValidationError)",
        "it.name = ''",
        None,
    ),
    "slip": ("fixturecheck", "it.emial = 'a@b.c'", "Did you mean 'email'?"),
    "slip_in_helper": ("fixturecheck(lambda it: True)", "misspell(it)", "Did you mean 'name'?"),
    "slip_not_returned": ("fixturecheck()", "Order().customer_di = 1", "mean 'customer_id'?"),
    "unchecked": ("(lambda function: function)", "it.emial = 1", None),
    "stray": ("fixturecheck", "it.favourite = 1", None),
    "read_here": ("fixturecheck", "it.mame = 'x'; assert it.mame", None),
    "read_elsewhere": ("fixturecheck", "it.lame = it.badge = 1", None),
    "only_a_method_is_read": ("fixturecheck", "it.tame = 1", "Did you mean 'name'?"),
    "listed": ("fixturecheck", "it.email2 = it.extra = 1", None),
    "setters": ("fixturecheck", "it.title = it.rank = it.nickname = it._emial = it.pk = 1", None),
    "method": ("fixturecheck", "it.rename()", None),
    "factory": ("fixturecheck", "it = CustomerFactory()", None),
    "annotation": (
        "fixturecheck",
        "it = Customer.objects.annotate(mail=Count('order'))"
        ".prefetch_related(Prefetch('order_set', to_attr='ids')).get(); it.mail = it.ids = 0",
        None,
    ),
}


@pytest.fixture
def run_django(pytester):
    pytester.makepyfile(settings=SETTINGS, **{"shop/__init__": "", "shop/models": MODELS})
    pytester.makeini("""
        [pytest]
        DJANGO_SETTINGS_MODULE = settings
        fixturecheck-allow-attributes = Customer.email2 extra
    """)
    return lambda *args: pytester.runpytest_subprocess("-pdjango", *args)


def test_validators_and_stray_attributes(pytester, run_django, monkeypatch):
    monkeypatch.setenv("COLUMNS", "400")
    pytester.makepyfile(
        views="def show(user, pet): return getattr(user, 'lame'), user.badge, pet.tame()",
        test_it=PRELUDE
        + "from pytest_fixturecheck import ValidationError\n"
        + "".join(
            f"@pytest.fixture\n@{decorator}\ndef {name}(db):\n"
            f"    it = Customer.objects.create(name='ann')\n    {body}\n    return it\n"
            f"def test_{name}({name}): ...\n"
            for name, (decorator, body, _) in CASES.items()
        ),
    )

    result = run_django("--fixturecheck-no-preflight")

    errors = dict(re.findall(r"^ERROR test_it.py::test_(\w+) - (.*)", result.stdout.str(), re.M))
    expected = {name: error for name, (_, _, error) in CASES.items() if error}
    assert errors.keys() == expected.keys()
    assert {name: errors[name] for name in errors if expected[name] not in errors[name]} == {}
    result.assert_outcomes(passed=len(CASES) - len(errors), errors=len(errors), warnings=1)
    result.stdout.fnmatch_lines(["*FixtureCheckWarning: Customer has no field 'favourite'*"])


def test_preflight_uses_the_test_database_and_leaves_it_as_it_was(pytester, run_django):
    pytester.makepyfile(
        conftest="""
            import pytest
            from pytest_fixturecheck import django_model_validates, fixturecheck

            @pytest.fixture(scope="session")
            @fixturecheck(django_model_validates())
            def seeded(django_db_setup, django_db_blocker):
                from shop.models import Customer, Order

                with django_db_blocker.unblock():
                    return Order.objects.create(customer=Customer.objects.create(name="ann"))
        """,
        test_a="def test_without_database(seeded): ...",
        test_b="""
            from shop.models import Customer

            def test_with_database(seeded, db):
                assert Customer.objects.count() == 1
        """,
    )

    result = run_django()

    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["fixturecheck: 1 fixture instance probed*"])
    assert not (pytester.path / "real.db").exists()


def test_preflight_under_xdist_gives_each_process_its_own_database(pytester, run_django):
    pytester.makepyfile("""
        import pytest
        from django.db import connection

        @pytest.fixture(params=[1, 2])
        def database(worker_id):
            assert connection.settings_dict["NAME"] == f"t.db_{worker_id}"

        @pytest.mark.django_db(transaction=True)
        def test_it(database): ...
    """)

    run_django("--fixturecheck-only", "-pxdist", "-n2").assert_outcomes(passed=2)


def test_without_django(run, pytester):
    pytester.makeconftest("import sys; sys.modules['django'] = None")
    result = run(
        """
        def test_it():
            assert not DJANGO_AVAILABLE
            assert issubclass(ValidationError, Exception)
            assert "django" not in ValidationError.__module__.split(".")
            with pytest.raises(ImportError, match="Django is required"):
                django_model_validates()
        """,
        subprocess=True,
    )
    result.assert_outcomes(passed=1)
