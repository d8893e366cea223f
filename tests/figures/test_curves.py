import pytest

import softgrand as sg
from softgrand.figures import look, plot_results


def colours(*names):
    receivers = [{"name": name} for name in names]
    points = sg.simulate(sg.Scenario("bch:7,4", [2], receivers=receivers, max_blocks=20), workers=1)
    return [line.get_color() for line in plot_results(points).legends[0].legend_handles[: len(names)]]


def test_a_receiver_of_the_book_has_its_look_and_no_other_borrows_it():
    mine, known = colours("mine", "equal weights")
    assert known == look("equal weights")["color"] != mine


def test_two_curves_of_one_receiver_can_be_told_apart():
    assert len(set(colours("static, a", "static, b"))) == 2


def test_python_and_the_plot_tell_where_a_budget_decides_the_error_rate(tmp_path):
    receivers = [
        {"name": name, "budget": most} for name, most in (("few", 200), ("all", None), ("many", 10**5))
    ]
    scenario = sg.Scenario("bch:31,21", [1, 3, 12], receivers=receivers, errors=10**6, max_blocks=2000)
    with pytest.warns(UserWarning, match="budget decides the result of 'few' at 1, 3 dB") as caught:
        results = sg.simulate(scenario, tmp_path / "run.csv", workers=1)
    assert len(caught) == 1
    raised = [p for p, q in zip(results["few"], results["all"], strict=True) if p.errors > 1.1 * q.errors]
    figure = plot_results(tmp_path / "run.csv")
    (rings,) = (line for line in figure.axes[0].lines if line.get_markerfacecolor() == "none")
    assert rings.get_xydata().tolist() == [[p.ebn0_db, p.errors / p.blocks] for p in raised]
    assert "budget" in figure.legends[0].get_texts()[-1].get_text()
    assert not any(
        "budget" in text.get_text() for text in plot_results(results["many"]).legends[0].get_texts()
    )


@pytest.mark.filterwarnings("error")
def test_blocks_that_are_abandoned_for_other_reasons_are_not_blamed_on_a_budget():
    for code, receiver in (("product:hamming:7,4", {}), ("bch:15,7", {"decoder": lambda code, llr: llr < 0})):
        (point,) = sg.simulate(sg.Scenario(code, -2, receivers=[receiver]), workers=1)
        assert (point.abandoned > 20, point.deciding_budget) == (True, None)


@pytest.mark.parametrize("decoder", ["gcd", "osd", "shortlist", "trellis"])
def test_every_search_with_a_budget_is_held_to_account(decoder):
    receivers = [{"decoder": decoder, "budget": 1, "name": "cut"}, {"decoder": decoder}]
    with pytest.warns(UserWarning, match="budget decides the result of 'cut'"):
        cut, whole = sg.simulate(sg.Scenario("bch:31,21", 3, receivers=receivers, errors=30), workers=1)
    assert cut.errors > 1.5 * whole.errors
    assert (cut.deciding_budget, whole.deciding_budget) == (1, None)
