"""Check an installed narrative-svar: its extension, data, templates, saved files and command.

Usage: python -I smoke_test.py [TAG], where a TAG such as v0.1.0 must match the version.
"""

import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import narrative_svar as ns


def check_package(tag: str) -> None:
    assert tag in ("", f"v{ns.__version__}"), f"the tag is {tag}, but the version {ns.__version__}"
    assert "matplotlib" not in sys.modules, "importing the package loads matplotlib"
    for name in ["py.typed", "_core.pyi"]:
        assert Path(ns.__file__).with_name(name).is_file(), f"{name} is missing"


def check_library(folder: Path) -> None:
    ns.datasets.us_macro().to_csv(folder / "macro.csv")
    var, monetary = ns.VAR(ns.read_data(folder / "macro.csv"), lags=4), ns.Shock("monetary")
    signs = [
        monetary.response("tbilrate", range(2)) > 0,
        monetary.response(["cpi", "m1"], range(2)) < 0,
    ]
    volcker = [monetary.at("1979Q4") > 0, monetary.most_important("tbilrate", "1979Q4")]

    # A separate NumPy calculation gives 0.37. The standard error here is 0.005.
    baseline = var.sample(signs, draws=10_000, seed=1)
    lower = baseline.probability(monetary.response("realgdp", 8) < 0)
    assert abs(lower - 0.37) < 0.025, f"the probability of lower GDP is {lower}"

    one, two = (var.sample(signs + volcker, draws=500, seed=1, threads=n) for n in (1, 2))
    assert one.draws.equals(two.draws), "the draws depend on the number of threads"
    assert one.probability(signs + volcker) == 1, "a draw breaks a restriction"

    one.save(folder / "posterior.nc")
    assert ns.load(folder / "posterior.nc").draws.equals(one.draws), "saving changes the draws"


def check_command(folder: Path) -> None:
    command = Path(sysconfig.get_path("scripts")) / "narrative-svar"
    subprocess.run([command, "demo", "--out", folder], check=True)
    subprocess.run([command, "run", "model.toml", "--out", "results"], cwd=folder, check=True)
    written = {path.suffix for path in (folder / "results").rglob("*")}
    assert written >= {".html", ".pdf", ".png", ".csv", ".nc"}, f"the run wrote only {written}"


if __name__ == "__main__":
    check_package(sys.argv[1] if len(sys.argv) > 1 else "")
    with tempfile.TemporaryDirectory() as scratch:
        check_library(Path(scratch))
        check_command(Path(scratch) / "demo")
    print(f"narrative-svar {ns.__version__} in {Path(ns.__file__).parent} passes the smoke test.")
