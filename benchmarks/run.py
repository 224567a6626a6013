"""Runs the benchmarks behind docs/performance.md, one after another, and says which targets were missed."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

PEERS = ("--libraries", "immviz", "vtk", "vispy")
RUNS = {
    "drawing": [(), ("--rows", "10000000", "--rounds", "2", *PEERS), ("--step", "0.01"), ("--step", "0.1")],
    **{name: [()] for name in ("variety", "budget", "capacity", "matrix", "exploring", "feeling", "graphs", "trees")},
    **{name: [()] for name in ("faces", "analysis", "rooms", "startup", "loading", "headset", "endurance")},
}


def run(name: str, arguments: tuple[str, ...]) -> tuple[int, bool]:
    """How many targets it missed, and whether it ran to its end."""
    print(f"\n## {' '.join((f'{name}.py', *arguments))}", flush=True)
    command = [sys.executable, "-u", str(Path(__file__).with_name(f"{name}.py")), *arguments]
    missed, environment = 0, os.environ | {"PYTHONIOENCODING": "utf-8"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8", env=environment) as process:
        for line in process.stdout or ():
            print(line, end="", flush=True)
            missed += "MISSED" in line
    return missed, process.returncode == 0 or missed > 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default, all of: {', '.join(RUNS)}")
    names = parser.parse_args().names or list(RUNS)
    if unknown := [name for name in names if name not in RUNS]:
        parser.error(f"no benchmark {unknown[0]}. There are: {', '.join(RUNS)}")
    sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    subprocess.run([sys.executable, "-m", "immviz", "doctor"], check=False)
    results = [(name, *run(name, arguments)) for name in names for arguments in RUNS[name]]
    missed = dict.fromkeys(name for name, count, _ in results if count)
    failed = dict.fromkeys(name for name, _, has_run in results if not has_run)
    print(f"\nMissed a target: {', '.join(missed) or 'none'}. Couldn't run: {', '.join(failed) or 'none'}.")
    return 1 if missed or failed else 0


if __name__ == "__main__":
    sys.exit(main())
