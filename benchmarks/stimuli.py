"""The stimuli of Prouzeau et al. (CHI 2019), and a probe that knows only the level of vibration."""

import numpy as np

from immviz.analysis.density import estimate
from immviz_viewer.tools.scaptics import CellDensity, level_of, strength

BALLS, NOISE = 5, 1000
BALL_RADIUS, CORE_RADIUS = 0.125, 0.075
CONDITIONS = {
    **{
        f"cluster {target:.0%} against {share * target:.0%}": (target, share * target)
        for target in (4, 8)
        for share in (0.75, 0.5)
    },
    **{f"void {target:.0%} against {other:.0%}": (target, other) for target in (0, 0.2) for other in (0.5, 1)},
}
"""The density of the target's core and of the others', over that of the noise."""


def in_ball(random: np.random.Generator, count: int, radius: float) -> np.ndarray:
    directions = random.normal(size=(count, 3))
    return directions / np.linalg.norm(directions, axis=1)[:, None] * radius * random.random((count, 1)) ** (1 / 3)


def stimulus(random: np.random.Generator, target: float, other: float) -> tuple[np.ndarray, np.ndarray]:
    """Points in a cube of 1 m, and the balls' centres. The first is the target."""
    centres: list[np.ndarray] = []
    while len(centres) < BALLS:
        centre = random.uniform(BALL_RADIUS, 1 - BALL_RADIUS, 3)
        centres += [centre] * all(np.linalg.norm(centre - each) > 2 * BALL_RADIUS for each in centres)
    parts = []
    for index, centre in enumerate(centres):
        noise = in_ball(random, NOISE, BALL_RADIUS)
        core = in_ball(
            random, round(NOISE * (CORE_RADIUS / BALL_RADIUS) ** 3 * (other if index else target)), CORE_RADIUS
        )
        parts += [centre + noise[np.linalg.norm(noise, axis=1) > CORE_RADIUS], centre + core]
    return np.concatenate(parts), np.array(centres)


def success_rate(target: float, other: float, seeds: int) -> float:
    """The probe sweeps the middle of each ball, and picks the one that felt strongest, or for a void weakest.
    A tie counts as a failure."""
    found = 0
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        points, centres = stimulus(random, target, other)
        field, sweep = CellDensity(estimate(points.T, (1, 1, 1)), None), in_ball(random, 60, 0.06)  # type: ignore[arg-type]
        felt = [
            np.mean([level_of(strength(field, at, "haptic"), False) for at in centre - 0.5 + sweep])
            for centre in centres
        ]
        found += felt[0] > max(felt[1:]) if target > other else felt[0] < min(felt[1:])
    return found / seeds
