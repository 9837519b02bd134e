"""The exceptions that the Django validators raise. Importing this module imports Django."""

from .django_models import django_exception

FieldDoesNotExist = django_exception("FieldDoesNotExist")
ValidationError = django_exception("ValidationError")
