"""Mistakes that decoders are known to make, each on a small input and then in general."""

import numpy as np
import pytest
import scipy

import softgrand as sg

R = sg.LinearCode([[1, 1, 0], [0, 1, 1]])
BCH = sg.bch_code(31, 21)
INF = np.inf
each_order = pytest.mark.parametrize("order", ["ml", "orb", "orb1", "hard"])


def received(code, blocks=200, ebn0_db=2):
    rng, channel = np.random.default_rng(0), sg.GGN.awgn(ebn0_db, code.rate)
    sent = code.encode(rng.integers(0, 2, (blocks, code.k)))
    return sent, channel.llr(channel.transmit(sent, rng))


@each_order
def test_a_positive_llr_means_zero(order):
    assert sg.decode(R, [[2, 2, -1], [-2, -2, 1]], order).codeword.tolist() == [[0, 0, 0], [1, 1, 1]]


@each_order
@pytest.mark.parametrize("name", ["crc:128,116,0x8f3", "ebch:32,26", "random:1024,900,0"])
def test_a_clean_codeword_takes_one_query(order, name):
    code = sg.codes.named_code(name)
    messages = np.random.default_rng(0).integers(0, 2, (20, code.k))
    result = sg.decode(code, 4.0 - 8.0 * code.encode(messages), order, budget=1)
    np.testing.assert_array_equal(result.message, messages)
    assert (result.queries == 1).all() and not result.abandoned.any()


@each_order
def test_the_word_sent_makes_no_difference(order):
    sent, llrs = received(BCH)
    result, zero = (
        sg.decode(BCH, each, order, soft="random-code") for each in (llrs, np.where(sent, -llrs, llrs))
    )
    np.testing.assert_array_equal(result.codeword ^ sent, zero.codeword)
    np.testing.assert_array_equal(result.queries, zero.queries)
    np.testing.assert_array_equal(result.p_correct, zero.p_correct)


def test_the_rate_enters_the_noise():
    channel, count = sg.GGN.awgn(4, sg.LinearCode([[1, 1], [1, 1]]).rate), 200_000
    assert channel.std == pytest.approx(0.63096, abs=5e-6)
    wrong = channel.llr(channel.transmit(np.zeros(count), np.random.default_rng(0))) < 0
    assert scipy.stats.binomtest(int(wrong.sum()), count, 0.05650).pvalue > 1e-3


def test_llrs_have_the_right_factor_and_the_scale_is_no_deviation():
    gaussian, y = sg.GGN(beta=2, scale=1), np.array([0.5, -3, 0.01])
    assert (gaussian.std**2, sg.GGN(beta=1, scale=1).std ** 2) == pytest.approx((0.5, 2))
    assert gaussian.llr(y) == pytest.approx([2, -12, 0.04])


@each_order
@pytest.mark.parametrize("size", [800, 1e30, 1.7e308])
def test_huge_llrs_do_not_overflow(order, size):
    llrs = size * np.array([[1, 1, 1], [-1, -1, -1], [1, 1, -0.5]])
    result = sg.decode(R, llrs, order, soft="random-code")
    assert result.message.tolist() == [[0], [1], [0]]
    assert result.p_correct.tolist() == [1, 1, 1]


@each_order
@pytest.mark.parametrize("power", [-900, 1000])
def test_the_scale_of_the_llrs_changes_no_decision(order, power):
    _, llrs = received(BCH)
    plain, scaled = (sg.decode(BCH, each, order, soft="random-code") for each in (llrs, llrs * 2.0**power))
    np.testing.assert_array_equal(scaled.codeword, plain.codeword)
    np.testing.assert_array_equal(scaled.queries, plain.queries)
    assert ((scaled.p_correct >= 0) & (scaled.p_correct <= 1)).all()


@each_order
@pytest.mark.parametrize("nan", [np.nan, -np.nan])
def test_nan_is_an_error_that_names_its_place(order, nan):
    with pytest.raises(ValueError, match="NaN at block 0, position 0"):
        sg.decode(R, [nan, 1, 1], order)
    llrs = np.full((500, 3), INF, dtype=np.float32)
    llrs[321, 2] = llrs[499, 0] = nan
    for workers in (1, 3):
        with pytest.raises(ValueError, match="NaN at block 321, position 2"):
            sg.decode(R, llrs, order, workers=workers)


@each_order
def test_a_certain_bit_is_never_flipped(order):
    result = sg.decode(R, [[INF, -3, -3], [3, 1e308, -INF], [INF, INF, INF]], order, soft="random-code")
    assert (result.message.tolist(), result.queries.tolist()) == ([[0], [1], [0]], [4, 4, 1])
    assert result.p_correct.tolist() == [1, 1, 1]


@each_order
def test_known_zeros_shorten_the_code(order):
    short = sg.LinearCode(BCH.parity_check[:, 9:])
    _, llrs = received(short)
    expected = sg.decode(short, llrs, order, soft="random-code")
    result = sg.decode(BCH, np.pad(llrs, ((0, 0), (9, 0)), constant_values=INF), order, soft="random-code")
    np.testing.assert_array_equal(result.codeword, np.pad(expected.codeword, ((0, 0), (9, 0))))
    np.testing.assert_array_equal(result.queries, expected.queries)
    np.testing.assert_allclose(result.p_correct, expected.p_correct)


@each_order
@pytest.mark.parametrize("budget", [None, 7])
def test_an_impossible_block_is_abandoned_without_a_search(order, budget):
    # The second block has 2^500 corrections, so a search without a budget would never end.
    wide = np.r_[np.ones(500), -INF, np.full(523, INF)]
    for code, llr in [(R, np.array([INF, -INF, 1])), (sg.random_code(1024, 400, 0), wide)]:
        result = sg.decode(code, llr, order, budget, soft="random-code")
        assert (result.abandoned, result.queries, result.p_correct) == (True, budget or 0, 0)
        np.testing.assert_array_equal(result.codeword, llr < 0)


@pytest.mark.parametrize("order", ["ml", "orb1", "hard"])
@pytest.mark.parametrize("size", [1, 0.1, 127])
def test_equal_reliabilities_give_fewest_flips_first(order, size):
    sent, _ = received(BCH)
    errors = np.random.default_rng(1).permuted(np.tile(np.arange(31) < 2, (len(sent), 1)), axis=1)
    result = sg.decode(BCH, size * (1.0 - 2.0 * (sent ^ errors)), order)
    np.testing.assert_array_equal(result.codeword, sent)
    assert result.queries.min() > 1 + 31 and result.queries.max() <= 1 + 31 + 465


@each_order
@pytest.mark.parametrize("code", [R, BCH], ids=repr)
def test_redundant_checks_change_nothing(order, code):
    checks = code.parity_check
    padded = sg.LinearCode(np.vstack([checks[0] ^ checks[1], 0 * checks, *[checks[::-1]] * 8]))
    _, llrs = received(code)
    assert padded.k == code.k
    np.testing.assert_equal(
        *(vars(sg.decode(each, llrs, order, soft="random-code")) for each in (code, padded))
    )


@pytest.mark.parametrize("notation", ["koopman", "normal", "full"])
def test_crc_notations_are_told_apart(notation):
    right = {"koopman": 0x5, "normal": 0x3, "full": 0xB}[notation]
    assert sg.crc_code(7, 4, **{notation: right}).encode([1, 0, 0, 0]).tolist() == [1, 0, 0, 0, 1, 0, 1]
    for wrong in {"koopman": [0x3, 0xB], "normal": [0xB, 0x6], "full": [0x3, 0x5, 0xA]}[notation]:
        with pytest.raises(ValueError, match=r"Koopman.*normal.*full"):
            sg.crc_code(7, 4, **{notation: wrong})


@each_order
def test_ties_give_no_false_confidence(order):
    for code in (R, sg.hamming_code(7, 4)):
        messages = np.arange(2**code.k)[:, None] >> np.arange(code.k) & 1
        result = sg.decode(code, 0.0 * (1.0 - 2.0 * code.encode(messages)), order, soft="random-code")
        # The zeros carry the signs of the words sent, which must not leak into the decisions.
        assert (result.message == messages).all(axis=1).mean() == 2.0**-code.k
        assert result.p_correct == pytest.approx(2.0**-code.k)


@each_order
def test_a_wrong_codeword_is_told_from_abandonment(order):
    result = sg.decode(R, [4, 4, -2], order)
    assert (result.codeword.tolist(), result.abandoned) == ([0, 0, 0], False)
    sent, llrs = received(BCH, 1000, ebn0_db=0)
    result = sg.decode(BCH, llrs, order, budget=100)
    np.testing.assert_array_equal(result.abandoned, BCH.syndrome(result.codeword).any(axis=1))
    assert 0 < result.abandoned.sum() < (result.codeword != sent).any(axis=1).sum()


def test_soft_output_survives_the_longest_erased_block():
    result = sg.decode(sg.random_code(1024, 1, 0), np.zeros(1024), soft="random-code")
    assert result.p_correct == pytest.approx(0.5)


def test_the_output_of_encode_is_not_taken_for_llrs():
    code = sg.hamming_code(7, 4)
    with pytest.raises(ValueError, match="holds bits"):
        sg.decode(code, code.encode([1, 0, 1, 1]))
