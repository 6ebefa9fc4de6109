"""The peak memory of a process that simulates omega, or that seeks a very small identified set."""

import re
import resource
import subprocess
import sys
from pathlib import Path

import narrative_svar as ns
from benches.kernels import EVENT, impact_responses


def peak_megabytes(unit: str, count: int) -> float:
    command = [sys.executable, "-m", "benches.memory", unit, str(count)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def peak_so_far() -> float:
    """Of this process, in megabytes."""
    if sys.platform == "linux":  # where getrusage gives the parent's peak, if that is higher
        status = Path("/proc/self/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    count = int(sys.argv[2])
    if sys.argv[1] == "simulations":
        irf = impact_responses(10)
        ns.kernels.omega(irf, EVENT, method="monte_carlo", simulations=count, seed=1)
    else:
        share = ns.Shock("s").variance_share("cpi", 0)
        narrow = [ns.Shock("s").response("cpi") > 0, share > 0.999]
        ns.VAR(ns.datasets.us_macro(), 4).identified_set(narrow, rotations=count, seed=1)
    print(peak_so_far())
