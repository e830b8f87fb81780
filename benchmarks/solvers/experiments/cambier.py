"""Cambier & Absil, sections 5.1.2 and 5.1.3"""

import numpy as np

import mcdemo
from benchmarks.report import BLUE, GREY, ORANGE, RED, panels, save, table
from mcdemo.completion.synthetic import Synthetic, cambier

NOISES = 10.0 ** np.arange(-7, 1)


def errors(problem: Synthetic, solver: str, seed: int) -> list[float]:
    return [problem.rmse(step.estimate) for step in mcdemo.iterate(problem.matrix, 10, solver=solver, seed=seed)]


def error(problem: Synthetic, solver: str, seed: int) -> float:
    return problem.rmse(mcdemo.complete(problem.matrix, 10, solver=solver, seed=seed).estimate)


def outlier_row(side: int, oversampling: int, strength: float, seeds: int) -> list[object]:
    problems = [cambier(side, seed, oversampling=oversampling, strength=strength) for seed in range(seeds)]
    robust = max(error(problem, "rmc", seed) for seed, problem in enumerate(problems))
    return [f"{side}²", oversampling, strength, seeds, f"{robust:.1e}", f"{error(problems[0], 'rtrmc', 0):.2g}"]


def run() -> None:
    cases = [(side, 5, strength, seeds) for side, seeds in ((500, 10), (5000, 2)) for strength in (0.1, 1, 5)]
    table(
        ["Size", "Oversampling", "μ = σ", "Seeds", "`rmc`, worst RMSE", "`rtrmc`, first seed"],
        (outlier_row(*case) for case in [*cases, (5000, 4, 5, 2)]),
    )

    noisy = np.array([error(cambier(5000, k, noise=noise), "rmc", k) for k, noise in enumerate(NOISES)])
    oracle = NOISES * np.sqrt(1 / 5)  # σ√(degrees of freedom / observations)
    table(["Noise σ", *(f"{noise:.0e}" for noise in NOISES)], [["RMSE / oracle", *np.round(noisy / oracle, 2)]])

    figure, (left, right) = panels(2)
    for strength, colour in ((0.1, BLUE), (1, ORANGE), (5, RED)):
        problem = cambier(500, 0, strength=strength)
        left.semilogy(errors(problem, "rmc", 0), color=colour, label=f"rmc, μ = σ = {strength}")
        left.semilogy(errors(problem, "rtrmc", 0), ":", color=colour)
    left.plot([], ":", color=GREY, label="rtrmc")
    left.set(title="5% outliers, 500²", xlabel="Iteration", ylabel="RMSE")
    left.legend(loc="lower left")
    right.loglog(NOISES, oracle, "--", color=GREY, label="Oracle, without outliers")
    right.loglog(NOISES, noisy, "o", color=BLUE, label="rmc")
    right.set(title="5% outliers and Gaussian noise, 5000²", xlabel="Noise σ", ylabel="RMSE")
    right.legend()
    save(figure, "rmc")
