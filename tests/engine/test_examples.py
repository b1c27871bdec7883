"""The examples in the engine's docstrings give what they show."""

import doctest
import pkgutil
from importlib import import_module

import pytest

import app.engine

MODULES = [import_module(found.name) for found in pkgutil.walk_packages(app.engine.__path__, "app.engine.")]
WITH_EXAMPLES = {
    module.__name__: module
    for module in MODULES
    if any(test.examples for test in doctest.DocTestFinder().find(module))
}


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_hold(name):
    assert doctest.testmod(WITH_EXAMPLES[name]).failed == 0


@pytest.mark.parametrize(
    "name", ["permit_primal_dual", "permit_randomized", "fractions", "set_multicover", "facility.policy"]
)
def test_each_algorithm_of_the_thesis_has_an_example(name):
    assert f"app.engine.policies.thesis.{name}" in WITH_EXAMPLES
