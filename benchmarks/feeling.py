"""What density, the highlight plane and embodied axes cost, and how well vibration alone finds a target."""

import sys
import tempfile

import numpy as np
from scipy.ndimage import gaussian_filter

from common import median_ms, verdict
from exploring import ratio_to
from immviz.analysis.density import estimate
from immviz.analysis.embodied import AXIS_LENGTH, recognise
from immviz.spec.edits import Edit
from stage import Stage
from stimuli import CONDITIONS, success_rate

SEEDS = 100


def thirty_axes() -> np.ndarray:
    """Four cubes, three matrices of four axes, and six lone ones."""
    x, y, z = np.eye(3) * AXIS_LENGTH
    shapes = (
        [[(0 * x, x), (0 * x, y), (0 * x, z)]] * 4
        + [[(0 * x, x), (x, 2 * x), (0 * x, y), (y, 2 * y)]] * 3
        + [[(0 * x, y)]] * 6
    )
    ends = np.concatenate([np.array(shape) + 4 * index * x for index, shape in enumerate(shapes)])
    return ends + np.random.default_rng(0).normal(0, 0.004, ends.shape)


def main() -> int:
    points = np.random.default_rng(0).beta(2, 5, (1_000_000, 3))
    own = median_ms(lambda: estimate(points.T, (1, 1, 1)), 7)
    peer = median_ms(lambda: gaussian_filter(np.histogramdd(points, 64, [(0, 1)] * 3)[0], 2), 7)
    print(f"  {own:.0f} ms, with the choice of bandwidth, against {peer:.0f} ms")
    met = [verdict("density of 1M points", own / peer, "× numpy and scipy", at_most=1)]
    with tempfile.TemporaryDirectory() as folder:
        plain, sliced = (Stage(folder, 1_000_000) for _ in range(2))
        plain.frame()
        ratio = ratio_to(
            sliced, plain, lambda share: Edit(("tools",), [{"type": "plane", "center": [0.5, 0.5, 0.2 + share / 2]}])
        )
    met.append(verdict("a frame with the plane", ratio, "× one without", at_most=1.3))
    ends = thirty_axes()
    assert len(ends) == 30 and len(recognise(ends)) == 13
    met.append(verdict("recognising 30 axes", median_ms(lambda: recognise(ends), 200), " ms", at_most=1))
    for name, densities in CONDITIONS.items():
        print(f"{name}: found in {success_rate(*densities, SEEDS):.0%} of {SEEDS} seeds")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
