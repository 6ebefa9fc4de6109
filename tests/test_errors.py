"""Errors and warnings carry their advice in parts."""

import pickle

import pytest

import narrative_svar as ns
from narrative_svar._arguments import did_you_mean
from narrative_svar._errors import Advising, warn
from tests.models import SIGNS, VOLCKER

KINDS = [
    kind
    for module in (ns, ns.dsge)
    for name in module.__all__
    if isinstance(kind := getattr(module, name), type) and issubclass(kind, Exception)
]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_both_spellings_and_keeps_them_between_processes(kind):
    assert issubclass(kind, Advising)
    raised = kind("It is explosive.", remedy="Pass stable=True.", toml="Set stable = true.")
    for error in (raised, pickle.loads(pickle.dumps(raised))):
        assert type(error) is kind
        assert error.args == (str(error),) == ("It is explosive. Pass stable=True.",)
        assert error._advice.fault == "It is explosive."
        assert error._advice.for_model_file == "It is explosive. Set stable = true."


@pytest.mark.parametrize("arguments", [(), ("no solution",), ("rho", 1.5)])
def test_a_user_can_raise_one_like_any_exception(arguments):
    error = ns.dsge.SolutionError(*arguments)
    assert (error.args, str(error)) == (arguments, str(ValueError(*arguments)))


def test_a_caller_adds_its_place_and_keeps_the_remedy():
    inner = ns.DataError("It is empty.", remedy="Pass a=True.", toml="Set a = true.")
    outer = inner._advice.error(ns.RestrictionError, "In the first: ")
    assert type(outer) is ns.RestrictionError
    assert outer._advice == ("In the first: It is empty.", "Pass a=True.", "Set a = true.")


def test_a_warning_arrives_with_its_advice():
    with pytest.warns(ns.MixingWarning, match=r"^Slow\. Call it again\.$") as caught:
        warn("Slow.", ns.MixingWarning, remedy="Call it again.", toml="Run it again.")
    assert caught[0].message._advice.for_model_file == "Slow. Run it again."


def test_too_few_draws_tell_a_model_file_nothing_that_only_python_can_reach(model):
    with pytest.raises(ns.NoDrawsError) as caught:
        model.sample(SIGNS + VOLCKER, draws=10**4, seed=1, stable=True, max_proposals=20_000)
    message, advice = str(caught.value), caught.value._advice
    assert message.splitlines()[0] == advice.fault
    for words in ("stable=True", ".posterior", "given earlier"):
        assert words in message
        assert words not in advice.for_model_file
    for words in ("stable=true", "The tightest is", "max_proposals="):
        assert words in advice.for_model_file


@pytest.mark.parametrize(
    ("name", "hint"),
    [("realgpd", ' Did you mean "RealGDP"?'), ("CPI", ' Did you mean "cpi"?'), ("wages", "")],
)
def test_a_suggestion_ignores_case_and_keeps_the_users_spelling(name, hint):
    assert did_you_mean(name, ["RealGDP", "cpi", 3]) == hint
