"""The shipped model."""

from tests.support.signals import starter


def test_the_starter_carries_scores_that_meet_its_targets():
    card = starter().card
    shares = {
        label: hits / count for label, (hits, count) in card.validation["called_stroke"].items()
    }
    assert card.evidence == "simulated"
    assert card.validation["n_abstained"] <= 0.15 * card.n_people
    assert shares["no_stroke"] <= 0.1
    assert shares["moderate_stroke"] >= 0.8
