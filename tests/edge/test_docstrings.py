import doctest
import importlib

import pytest

import nextbeat


@pytest.mark.parametrize("name", sorted({*nextbeat._MODULES.values(), "frame"}))
def test_each_public_module_has_an_example_that_holds(name):
    failed, attempted = doctest.testmod(importlib.import_module(f"nextbeat.{name}"))
    assert attempted and not failed
