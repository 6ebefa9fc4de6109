"""The peak memory of a process that simulates omega. Run as `python -m benches.memory COUNT`."""

import resource
import subprocess
import sys

import narrative_svar as ns
from benches.jobs import EVENT, impact_responses


def peak_megabytes(simulations: int) -> float:
    command = [sys.executable, "-m", "benches.memory", str(simulations)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


if __name__ == "__main__":
    count = int(sys.argv[1])
    ns.kernels.omega(impact_responses(10), EVENT, method="monte_carlo", simulations=count, seed=1)
    unit = 1 if sys.platform == "darwin" else 1024
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6)
