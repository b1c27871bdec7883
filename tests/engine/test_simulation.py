"""A short run of what `make soak` does at length."""

import pytest

from tests.soak.engine import CASES, episode


@pytest.mark.parametrize(("model", "policy"), CASES)
def test_random_calls_of_every_kind_pass_the_auditor(model, policy):
    assert all(episode(seed, model, policy) for seed in range(12 if policy == "adaptive" else 5))


@pytest.mark.parametrize(
    ("seed", "model", "policy"),
    [
        (94, "cover", "longest"),
        (171, "cover", "adaptive"),
        (274, "cover", "randomized"),
        (348, "units", "adaptive"),
        (420, "cover", "randomized"),
        (455, "units", "adaptive"),
    ],
)
def test_episodes_that_are_known_to_be_hard(seed, model, policy):
    assert episode(seed, model, policy)
