"""Calibrates every target under every search, and measures the coverage of a band.

It fails if a right target is rejected, or if a control is not.
"""

import argparse
from pathlib import Path

from tqdm import tqdm

from tests.calibration import report
from tests.calibration.cases import CASES
from tests.calibration.coverage import coverage
from tests.calibration.ranks import calibrate, threshold


def main(arguments=None):
    parser = argparse.ArgumentParser("python -m tests.calibration", description=__doc__)
    parser.add_argument("--replications", type=int, default=1000, help="of each case")
    parser.add_argument("--draws", type=int, default=100, help="of each posterior")
    parser.add_argument("--only", default="", metavar="TEXT", help="the cases with it in the name")
    parser.add_argument("--out", type=Path, default=Path("output") / "calibration")
    options = parser.parse_args(arguments)
    cases = [case for case in CASES if options.only in case.name]
    if not cases:
        parser.error(f"No case has {options.only!r} in its name.")
    options.out.mkdir(parents=True, exist_ok=True)

    size, level = (options.replications, options.draws), threshold(CASES)
    outcomes = [(case, calibrate(case, *size)) for case in tqdm(cases, disable=None)]
    table = report.table(outcomes, level)
    table.to_csv(options.out / "ranks.csv", index=False)
    report.figure(outcomes, level).savefig(options.out / "calibration.png", dpi=100)
    formats = {"distance": "{:.3f}".format, "p": "{:.1g}".format}
    print(table.to_string(index=False, formatters=formats))
    print(f"\nA case is rejected if p is below {level:.1g}. The figure is in {options.out}.")

    if not options.only:
        shares = coverage(*size)
        shares.to_csv(options.out / "coverage.csv")
        print(f"\nCoverage of the 90% band of an impact\n{shares.round(3)}")
    return int(table["rejected"].tolist() != [case.is_control for case in cases])


if __name__ == "__main__":
    raise SystemExit(main())
