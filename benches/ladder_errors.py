"""Compares the errors that sequential Monte Carlo states with its actual spread over seeds."""

import argparse
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

import narrative_svar as ns
from benches.numpy_kernels import Floats
from benches.tables import print_table
from tests.ladder.models import MODELS, Model, is_available
from tests.ladder.references import REFERENCES
from tests.models import arrays

QUICK = ["two_modes", "oil12", "overwhelming8", "chronology"]
FAMILIES = ["impacts", "B", "log variances"]
LEGEND = """\
A ratio is the actual standard deviation over seeds, over the root mean square of the stated one.
It should be within a factor of 1.5 of 1. For a posterior mean the stated one is sd / sqrt(ess), and
a cell has the median ratio and the worst. In brackets is the worst that chance alone would give, if
the means were independent and each ratio were truly 1. The ESS is meant for the worst direction, so
medians may be lower. Biases are against the reference, and that of the medians is the largest."""


class Outcome(NamedTuple):
    log_probability: float
    error: float
    ess: float
    means: list[Floats]  # by family
    variances: list[Floats]
    gaps: list[float]  # from the reference's medians, in posterior standard deviations
    is_doubted: bool


def features(posterior: ns.Posterior, named: int) -> list[Floats]:
    coefficients, impact = arrays(posterior)
    responses = impact[:, :, :named].reshape(len(impact), -1)
    # An impact that is held at zero varies by rounding alone.
    free = responses[:, responses.std(axis=0) > 1e-9]
    return [free, coefficients.reshape(len(impact), -1), np.log((impact**2).sum(axis=2))]


def run(name: str, model: Model, draws: int, seed: int) -> Outcome:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        posterior = model.sample(draws=draws, seed=seed, search="smc")
    counts, families = posterior.diagnostics, features(posterior, len(posterior._shocks))
    gaps = []
    for quantity, (_, median, _) in REFERENCES[name].quantiles if name in REFERENCES else []:
        values = np.asarray(posterior.evaluate(quantity))
        gaps.append((np.median(values) - median) / values.std())
    doubts = ns.MixingWarning, ns.DegenerateWeightsWarning
    return Outcome(
        counts.log_probability,
        counts.log_probability_error,
        counts.ess,
        [values.mean(axis=0) for values in families],
        [values.var(axis=0) for values in families],
        gaps,
        any(issubclass(warning.category, doubts) for warning in caught),
    )


def ratios_of_means(outcomes: list[Outcome], family: int) -> str:
    actual = np.var([x.means[family] for x in outcomes], axis=0, ddof=1)
    stated = np.mean([x.variances[family] / x.ess for x in outcomes], axis=0)
    ratios, degrees = np.sqrt(actual / stated), len(outcomes) - 1
    by_chance = np.sqrt(stats.chi2.ppf(0.5 ** (1 / len(ratios)), degrees) / degrees)
    return f"{np.median(ratios):.2f}, {ratios.max():.2f} ({by_chance:.2f})"


def biases(name: str, outcomes: list[Outcome]) -> list[str]:
    if name not in REFERENCES:
        return ["", ""]
    reference, logs = REFERENCES[name], [x.log_probability for x in outcomes]
    bias, error = np.mean(logs) - reference.log_probability, stats.sem(logs)
    gaps = np.array([x.gaps for x in outcomes])
    worst = gaps[:, np.abs(gaps.mean(axis=0)).argmax()]
    return [
        f"{bias:+.3f} ± {np.hypot(error, reference.error):.3f}",
        f"{worst.mean():+.3f} ± {stats.sem(worst):.3f}",
    ]


def row(name: str, draws: int, seeds: int) -> list[str]:
    model = MODELS[name]()
    outcomes = [run(name, model, draws, seed) for seed in range(1, seeds + 1)]
    actual = np.std([x.log_probability for x in outcomes], ddof=1)
    stated = np.sqrt(np.mean([x.error**2 for x in outcomes]))
    return [
        name,
        f"{actual:.3f} / {stated:.3f} = {actual / stated:.2f}",
        f"{np.median([x.ess for x in outcomes]):,.0f}",
        *(ratios_of_means(outcomes, family) for family in range(len(FAMILIES))),
        *biases(name, outcomes),
        f"{sum(x.is_doubted for x in outcomes)} of {seeds}",
    ]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benches.ladder_errors", description=__doc__)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=QUICK)
    parser.add_argument("--draws", type=int, default=500)
    parser.add_argument("--seeds", type=int, default=30)
    options = parser.parse_args(arguments)
    if options.seeds < 2:
        parser.error("A spread takes at least two seeds.")
    headings = ["model", "log probability", "median ESS", *FAMILIES]
    headings += ["bias of log probability", "bias of medians, in sd", "warned"]
    names = filter(is_available, options.models)
    print_table(headings, lambda name: row(name, options.draws, options.seeds), names)
    print(LEGEND)
    if missing := [name for name in options.models if not is_available(name)]:
        print(f"Without NARRATIVE_SVAR_DATA, these are left out: {', '.join(missing)}.")


if __name__ == "__main__":
    main()
