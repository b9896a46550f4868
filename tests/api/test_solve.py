import signal
from fractions import Fraction

import pytest

import tollopt
from tollopt import Answer, Arc, Demand, Method, Problem, methods
from tollopt.api import results
from tollopt.game import OriginFlow

PROBLEM = tollopt.example("two-classes")


def test_two_classes_on_two_roads():
    result = tollopt.solve(PROBLEM)
    assert (result.status, result.cost, result.bound, result.gap) == ("optimal", 0.8125, 0.8125, 0)
    assert (result.untolled_cost, result.system_optimum, result.saving) == (1, 0.75, 0.75)
    assert (result.exact.cost, result.exact.tolls["fast"]) == (Fraction(13, 16), Fraction(1, 4))
    assert result.to_frame().set_index("id").loc["fast", "flow_leisure"] == 0.25
    for words in ("75.00% of the attainable saving", "Revenue", "limit binds"):
        assert words in str(result)


@pytest.mark.parametrize("name", ["pigou", "braess", "fast-lane", "nine-node", "five-players"])
def test_the_examples_are_proven(name):
    result = tollopt.solve(tollopt.example(name))
    assert result.status == "optimal"
    assert result.system_optimum <= result.cost < result.untolled_cost


def test_a_method_of_one_s_own_gets_its_equilibrium_and_a_bound():
    result = tollopt.solve(PROBLEM, Method("flat", lambda problem, options: {"fast": 0.1}))
    assert (result.status, result.method, result.bound) == ("feasible", "flat", 0.75)
    assert result.cost == pytest.approx(0.91)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ({"fast": 0.5}, "above its limit"),
        ({"fast": -1}, "negative"),
        ({"road": 0.1}, "no arc"),
        (Answer([0.1]), "1 tolls for 2 arcs"),
        (Answer({"fast": 0.1}, bound=0.95), "above the cost"),
        (Answer([0, 0], [OriginFlow("s", "business", (0,), (1,))]), "demand"),
    ],
)
def test_a_wrong_answer_is_never_returned(answer, words):
    with pytest.raises(tollopt.CheckError, match=words):
        tollopt.solve(PROBLEM, Method("wrong", lambda problem, options: answer))


def test_a_named_method_never_falls_back():
    with pytest.raises(tollopt.NotApplicableError, match="`fast` has 1/4"):
        tollopt.solve(PROBLEM, "subnetwork")
    with pytest.raises(tollopt.InputError, match="Did you mean 'descent'"):
        tollopt.solve(PROBLEM, "decent")


@pytest.mark.parametrize(
    "setting",
    [{"gap": 2}, {"seed": 0.5}, {"booths": -1}, {"step": 0}, {"solver": "x"}, {"time_limit": -1}],
)
def test_senseless_settings_are_refused(setting):
    with pytest.raises(tollopt.InputError, match=next(iter(setting)).replace("_", " ")):
        tollopt.solve(PROBLEM, **setting)


def test_explain_agrees_with_solve():
    rows = tollopt.explain(PROBLEM)
    assert [row.method for row in rows] == [method.name for method in methods.METHODS]
    assert rows[tollopt.solve(PROBLEM).method].chosen
    for row in rows:
        assert row.applies == (not row.reason)


def test_tolls_that_save_nothing_are_not_charged():
    for seed in range(30):
        result = tollopt.solve(tollopt.instances.random_game(seed, network="parallel"))
        if result.exact and result.exact.cost == result.exact.untolled_cost:
            assert result.revenue == 0, seed


def test_ctrl_c_returns_the_best_answer_so_far():
    problem = tollopt.instances.grid(5, classes=2)
    seen = []

    def press_at_the_first_gain(now):
        seen.append(now.cost)
        if len(seen) == 2:
            signal.raise_signal(signal.SIGINT)

    result = tollopt.solve(problem, "descent", time_limit=None, progress=press_at_the_first_gain)
    assert result.details == {"interrupted": True, "restarts": 0}
    assert result.cost <= seen[1] * (1 + 1e-9) < seen[0]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_equilibrium_charges_tolls_above_their_limits_with_a_warning():
    with pytest.warns(tollopt.TolloptWarning, match="above its limit"):
        result = tollopt.equilibrium(PROBLEM, {"fast": "1/2"})
    assert (result.status, result.exact.cost) == ("converged", Fraction(3, 4))


def test_an_unfinished_equilibrium_says_so():
    result = tollopt.equilibrium(tollopt.instances.grid(5), time_limit=0)
    assert result.status == "not_converged"
    assert result.equilibrium_gap > 1e-6


def test_nothing_to_save_has_no_saving():
    assert tollopt.solve(Problem([Arc(1, "s", "t", "x")], [Demand("s", "t", 1)])).saving is None


@pytest.mark.parametrize("question", ["solve", "equilibrium", "induce"])
def test_a_first_ctrl_c_during_the_check_does_not_lose_the_answer(question, monkeypatch):
    def press_and_check(problem, result):
        signal.raise_signal(signal.SIGINT)
        return tollopt.check(problem, result)

    monkeypatch.setattr(results, "check", press_and_check)
    problem = tollopt.example("pigou")
    try:
        result = getattr(tollopt, question)(problem)
    except KeyboardInterrupt:
        pytest.fail("the answer was lost")
    assert tollopt.check(problem, result).ok
