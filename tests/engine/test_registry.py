"""Each model has one description, and shared code asks it instead of comparing the model's name."""

import re
from pathlib import Path

import pytest

from app.contract.demands import DemandIn
from app.contract.portfolios import PortfolioIn, ResourceIn
from app.engine.registry import MODELS, models_by_field
from app.web import words

APP = Path(__file__).parents[2] / "app"
NAME = f"""["'](?:{"|".join(MODELS)})["']"""
COMPARISON = re.compile(rf"[=!]= *{NAME}|{NAME} *(?:[=!]=|(?:not )?in\b)|\b(?:in|case) *[(\[{{]?{NAME}")

ABOUT_PARTICULAR_MODELS = ("benchmark", "compat")


@pytest.mark.parametrize(
    "code", ['model == "hire"', "model != 'cover'", 'model in ("units", "hire")', '"hire" in models']
)
def test_the_search_finds_a_comparison(code):
    assert COMPARISON.search(code)


def test_no_shared_code_or_template_compares_the_name_of_a_model():
    files = [file for pattern in ("*.py", "*.html") for file in APP.rglob(pattern)]
    found = [
        f"{file.relative_to(APP)}: {line.strip()}"
        for file in files
        if file.relative_to(APP).parts[0] not in ABOUT_PARTICULAR_MODELS
        for line in file.read_text().splitlines()
        if COMPARISON.search(line)
    ]
    assert files
    assert found == []


@pytest.mark.parametrize(
    ("kind", "body"), [("portfolio", PortfolioIn), ("resource", ResourceIn), ("demand", DemandIn)]
)
def test_the_described_fields_are_fields_of_the_requests(kind, body):
    assert models_by_field(kind)
    assert models_by_field(kind).keys() <= body.model_fields.keys()


@pytest.mark.parametrize("spec", MODELS.values(), ids=MODELS)
def test_a_description_is_whole(spec):
    assert {"adaptive", "shortest", spec.thesis_policy} <= set(spec.policies)
    assert set(spec.required_fields) <= {field for fields in spec.fields.values() for field in fields}
    assert spec.name in words.MODELS
    assert {*spec.policies, *spec.baselines} <= words.POLICIES.keys()
