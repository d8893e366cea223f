import itertools

import numpy as np
import pytest

from softgrand.theory.ensemble import ensemble_error


@pytest.mark.parametrize("budget", [1, 3, None])
@pytest.mark.parametrize("scores", [[5, 1, 7, 3, 2, 8, 0, 4], [1, 2, 1, 2, 1, 1, 2, 1]])
def test_it_equals_decoding_with_every_codebook(scores, budget):
    posterior = np.random.default_rng(0).dirichlet(np.ones(8))
    queried = sorted(range(8), key=lambda word: -scores[word])[:budget]
    expected = 0
    for sent in range(8):
        books = [{sent, *rivals} for rivals in itertools.combinations(set(range(8)) - {sent}, 2)]
        decoded = [next((word for word in queried if word in book), None) for book in books]
        expected += posterior[sent] * np.mean([word != sent for word in decoded])
    assert ensemble_error(posterior, scores, 3, budget) == pytest.approx(expected)
    assert ensemble_error([posterior] * 2, [scores] * 2, 3, budget) == pytest.approx([expected] * 2)


def test_a_table_that_is_no_power_of_two_is_refused():
    with pytest.raises(ValueError, match="2\\^n corrections"):
        ensemble_error([0.5, 0.3, 0.2], [1, 2, 3], 2, None)
