"""The ensemble's scores against worked numbers, and the alarm for forecasts that lose."""

import numpy as np
import pytest
from scipy.stats import norm

from nwcd.daemon.alarms import Alarms
from nwcd.daemon.losses import Losses
from nwcd.verify import ensemble_scores as scoring
from nwcd.verify.outcome import outcome


def test_crps_of_members_is_the_area_between_the_distributions():
    members = np.array([[1.0, 5, 3], [4, 5, np.nan], [2, 5, 3]])
    # The first: (1/3)^2 from 1 to 2, (2/3)^2 from 2 to 3, (1/3)^2 from 3 to 4.
    crps = scoring.crps_of_members(members, np.full(3, 3.0))
    np.testing.assert_allclose(crps, [6 / 9, 2, np.nan])


def test_crps_of_a_normal_distribution_is_that_of_many_members():
    observed = np.array([250, 247, 260.0])
    members = norm.ppf((np.arange(2000) + 0.5) / 2000, 250, 2)[:, None]
    crps = scoring.crps_of_normal(np.full(3, 250.0), np.full(3, 2.0), observed)
    assert crps[0] == pytest.approx(2 * 0.233695, abs=1e-5)
    np.testing.assert_allclose(crps, scoring.crps_of_members(members, observed), atol=1e-3)
    assert scoring.crps_of_normal(np.ones(2), np.zeros(2), np.array([1, 4])).tolist() == [0, 3]


def test_spread_and_error_are_taken_where_everything_exists():
    crps, mean, spread = np.array([[1, 2, 9.0], [11, 17, 90], [3, 4, 90]])
    single, persistence, observed = np.array([[12, 6, np.nan], [15, 17, 90], [10, 10, 10]])
    sums = scoring.tally_spread(crps, mean, spread, single, persistence, observed)
    assert scoring.spread_scores(sums) == {
        "pixels": 2,
        "crps": {"ensemble": 1.5, "single": 3, "persistence": 6},
        "spread": 3.5355,
        "rmse": 5,
        "spread_over_error": 0.7071,
    }


def test_brier_score_and_reliability():
    probability = np.array([0.8, 0.8, 0.8, 0.8, 0, np.nan])
    single, persistence, observed = np.array(
        [[1, 1, 1, 1, 0, 1], [0, 0, 1, 1, 0, 1], [1, 1, 1, 0, 0, 0.0]]
    )
    sums = scoring.tally_probability(probability, single, persistence, observed)
    assert scoring.probability_scores(sums)["reliability_error"] is None
    found = scoring.probability_scores(100 * sums)
    assert found["brier"] == {"ensemble": 0.152, "single": 0.2, "persistence": 0.6}
    assert found["reliability"] == [
        {"probability": 0, "frequency": 0, "pixels": 100},
        {"probability": 0.8, "frequency": 0.75, "pixels": 400},
    ]
    assert found["reliability_error"] == 0.05


def test_nothing_to_score_gives_no_scores():
    void = np.full((2, 2), np.nan)
    found = scoring.probability_scores(scoring.tally_probability(void, None, void, void))
    assert (found["pixels"], found["brier"]["ensemble"], found["reliability"]) == (0, None, [])
    assert scoring.spread_scores(scoring.tally_spread(*[void] * 6))["spread"] is None


@pytest.mark.parametrize(
    ("pixels", "forecast", "persistence", "expected"),
    [
        (9999, {"rmse": 2.04}, {"rmse": 1.93}, "lost"),
        (9999, {"rmse": 3}, {"rmse": 0}, "lost"),
        (9999, {"rmse": 3}, {"rmse": 5}, "won"),
        (9999, {"rmse": 0}, {"rmse": 0}, "tied"),
        (9999, {"rmse": 0.16}, {"rmse": 0.08}, "tied"),
        (9999, {"rmse": 10.3}, {"rmse": 10}, "tied"),
        (50, {"rmse": 9}, {"rmse": 1}, "tied"),
        (9999, {"rmse": 0.3, "accuracy": 0.997}, {"rmse": 0, "accuracy": 1}, "tied"),
        (9999, {"rmse": 1, "accuracy": 0.7}, {"rmse": 2, "accuracy": 0.8}, "lost"),
    ],
)
def test_only_a_clear_difference_wins_or_loses(pixels, forecast, persistence, expected):
    variable = "ct" if "accuracy" in forecast else "brightness_temperature"
    assert outcome(variable, pixels, forecast, persistence) == expected


@pytest.mark.parametrize(
    ("slots", "limit", "raised"),
    [
        ("1L 2L 3L 4L 5W", 3, "..!!."),
        ("1L 2L 3L 4T 5L", 3, "..!.."),
        ("1L 2L 3L 4", 3, "..!."),  # nothing left to verify, as at dusk
        ("1L 2L 3F 4L 5F", 3, "...!!"),  # failed slots
        ("1L 1L 1L 2L", 3, "...."),  # a slot that is run again
        ("2L 3L 4L 1W", 3, "..!!"),  # a late slot
        ("1LLW 2LTT 3LW", 2, ".!."),  # several leads
        ("1L 2L 3L", 0, "..."),
    ],
)
def test_a_run_of_losses_raises_the_alarm_until_it_ends(slots, limit, raised):
    alarms = Alarms(lambda note, **context: None)
    losses = Losses(alarms)
    outcomes = {"L": "lost", "T": "tied", "W": "won"}
    seen = ""
    for slot, *leads in slots.split():
        for lead, letter in enumerate(leads):
            if letter in outcomes:
                line = {"region": "r", "slot": slot, "lead": lead}
                losses.verified(line | {"field": "IR108", "outcome": outcomes[letter]})
                losses.verified(line | {"field": "CT", "outcome": "won"})
        losses.slot_ended("r", slot, failed=leads == ["F"], limit=limit)
        seen += "!" if "of IR108 lost" in alarms.active.get(("poor_forecasts", "r"), "") else "."
    assert seen == raised
