"""The main job, on the embedded data: what the Volcker shock adds to sign restrictions."""

from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from ..datasets import us_macro
from ..model import VAR
from ..restrictions.shock import Shock
from ..results.paths import Paths
from .commands import typed, write_new
from .report.files import DOTS_PER_INCH
from .report.folder import in_place, replacing_a_run
from .report.room import take_overheads
from .report.sections import Report

_TITLES = {
    "realgdp": "Real GDP",
    "cpi": "Consumer prices",
    "m1": "Money (M1)",
    "tbilrate": "Treasury bill rate",
}
_INPUTS = {"model.toml": "cli/demo.toml", "us_macro.csv": "data/us_macro.csv"}
# Not that of `run`, which would take the figures for its own if it shared the folder.
_RECORD = ".narrative-svar-demo.json"


def run_demo(folder: Path) -> None:
    take_overheads()
    with replacing_a_run(folder, record=_RECORD) as new:
        figures = _analyse(new)
    with in_place(folder):
        _finish(folder, figures)


def _finish(folder: Path, figures: list[str]) -> None:
    print("\nFigures")
    for name in figures:
        print(f"  {folder / name}.png")
    for name, source in _INPUTS.items():
        with suppress(FileExistsError):  # the user may have edited it
            write_new(folder / name, files("narrative_svar").joinpath(source).read_bytes())
    command = typed("run", folder / "model.toml", "--out", folder / "results")
    print(f"\nFor a full report from a model file that you can edit:\n  {command}")


def _analyse(folder: Path) -> list[str]:
    """Print the findings, save the figures, and return their names."""
    import matplotlib.pyplot as plt

    var = VAR(us_macro(), lags=4)
    monetary = Shock("monetary")
    signs = [
        monetary.response("tbilrate", range(2)) > 0,
        monetary.response(["cpi", "m1"], range(2)) < 0,
    ]
    volcker = [monetary.at("1979Q4") > 0, monetary.most_important("tbilrate", "1979Q4")]
    baseline = var.sample(signs, draws=10_000, seed=1)
    posterior = var.sample(signs + volcker, draws=10_000, seed=1)
    # Beside the output, so that it is kept only if the figures fail.
    Report(folder.parent, [], None).save(posterior)

    print(posterior.summary())
    print("\nShare of the sign-restricted draws that the narrative rules out")
    for restriction, share in baseline.violations(volcker)["share"].items():
        print(f"  {share:6.1%}  {restriction}")
    print("\nProbability that GDP is lower 8 quarters after a tightening")
    lower = monetary.response("realgdp", 8) < 0
    print(f"  {baseline.probability(lower):6.1%}  with signs alone")
    print(f"  {posterior.probability(lower):6.1%}  with the narrative of 1979Q4")

    labels, window = ("signs and 1979Q4", "signs alone"), ("1979Q4", "1982Q4")
    pairs: dict[str, list[Paths]] = {
        "responses": [result.irf(20) for result in (posterior, baseline)],
        "variance_shares": [result.fevd(20) for result in (posterior, baseline)],
        "decomposition": [result.decomposition(*window) for result in (posterior, baseline)],
        "counterfactual": [r.counterfactual(monetary, *window) for r in (posterior, baseline)],
    }
    figures = {
        name: front.plot(back, labels=labels, titles=_TITLES)
        for name, (front, back) in pairs.items()
    }
    figures["shock"] = posterior.shocks().histogram("1979Q4", baseline.shocks(), labels=labels)
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=DOTS_PER_INCH)
        plt.close(figure)
    return list(figures)
