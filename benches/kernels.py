"""The jobs on bare arrays."""

from collections.abc import Iterator

import numpy as np

import narrative_svar as ns
from benches import numpy_kernels
from benches.job import Job, Result

MILLION = 1_000_000
EVENT = [ns.Shock(0).at(0) > 0, ns.Shock(0).overwhelming(5, 0)]


def impact_responses(draws: int) -> np.ndarray:
    irf = np.random.default_rng(0).uniform(0.1, 0.4, (draws, 1, 6, 6))
    irf[..., 0] = 1
    return irf


def haar_job(n: int) -> Job:
    size = 4_500_000 // n**2  # 36 MB, above which the system supplies fresh pages for each call

    def result(rotations: np.ndarray) -> Result:
        return Result(len(rotations), np.abs(rotations[:2000]).mean())

    return Job(
        f"Haar draws, n = {n}",
        lambda count, threads: result(ns.kernels.haar(n, count, seed=1, threads=threads)),
        size,
        0.003,
        batched=lambda: result(numpy_kernels.haar_by_qr(n, size, 1)),
        ported=lambda: result(numpy_kernels.haar_by_reflections(n, size, 1)),
        floor=lambda costs, found: (
            found.count * (n * (n + 1) / 2 * costs.normal + 2 / 3 * n**3 * costs.multiply_add)
        ),
    )


def omega_jobs() -> Iterator[Job]:
    """The count is that of the draws, each time they have a million simulations."""
    irf = impact_responses(1000)
    scales = irf[:, 0, 5]

    def omega(draws: int, method: str, simulations: int, threads: int) -> Result:
        options = {"method": method, "simulations": simulations, "seed": 1, "threads": threads}
        found = ns.kernels.omega(irf[:draws], EVENT, **options)
        return Result(draws * simulations // MILLION, found.value[0])

    def one_in_numpy() -> Result:
        return Result(1, numpy_kernels.omega_of_one(scales[0], MILLION, 1))

    yield Job(
        "Omega, 1,000 draws by a million simulations",
        lambda count, threads: omega(1000, "monte_carlo", count * 1000, threads),
        1000,
        0.003,
        batched=lambda: Result(1000, numpy_kernels.omega_of_many(scales, MILLION, 1)[0]),
        floor=lambda costs, _: costs.bare_loop,
    )
    yield Job(
        "Omega, 1 draw by a million simulations",
        lambda count, threads: omega(1, "monte_carlo", count * MILLION, threads),
        1,
        0.003,
        batched=one_in_numpy,
        floor=lambda costs, _: 6 * MILLION * costs.single_normal,
    )
    yield Job(
        "Exact omega of 1,000 draws, against those simulations",
        lambda count, threads: omega(count, "auto", MILLION, threads),
        1000,
        0.003,
        batched=one_in_numpy,
    )
