"""Whole commands on a small table, from start to exit, beside the imports that none of them can avoid."""

import subprocess
import sys
import tempfile
from pathlib import Path

from common import immviz, median_ms, verdict

SPEC = Path(__file__).parents[1] / "immviz" / "demo" / "penguins.yaml"


def main() -> int:
    imports = [sys.executable, "-c", "import numpy, polars, pydantic, wgpu.backends.wgpu_native"]
    floor = median_ms(lambda: subprocess.run(imports, check=True), 7) / 1000
    print(f"importing numpy, polars, pydantic and wgpu: {floor:.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        commands = {
            "validate": (1, "validate", SPEC),
            "view, one frame": (2, "view", SPEC, "--frames", 1),
            "render": (2, "render", SPEC, "-o", Path(folder, "out.png")),
        }
        met = []
        for name, (limit, *arguments) in commands.items():
            seconds = median_ms(lambda arguments=arguments: immviz(*arguments), 7) / 1000
            met.append(verdict(f"{name} ({seconds / floor:.1f}× the imports)", seconds, " s", at_most=limit))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
