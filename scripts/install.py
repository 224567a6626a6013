"""Installs immviz into .venv, with the extra that its argument names, unless that is done. scripts/setup and
scripts/demo.cmd call it with a Python that is new enough."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def run(*command: str | Path) -> None:
    if status := subprocess.run(command, cwd=ROOT, stdout=sys.stderr).returncode:
        sys.exit(status)


def install(extra: str) -> None:
    project, stamp = (ROOT / "pyproject.toml").read_bytes(), VENV / f"installed-{extra}"
    if PYTHON.exists() and stamp.exists() and stamp.read_bytes() == project:
        return
    print("Installing immviz into .venv", file=sys.stderr)
    if not (PYTHON.exists() and any(VENV.glob("installed-*"))):  # an attempt that was cut short may have left no pip
        run(sys.executable, "-m", "venv", VENV)
    # An older release with a wheel is better than a newer one that needs a compiler, as on an Intel Mac.
    options = ("--quiet", "--disable-pip-version-check", "--prefer-binary")
    run(PYTHON, "-m", "pip", "install", *options, "--editable", f".[{extra}]")
    # The install names the checkout in UTF-8, which older Pythons read in Windows' code page. Relative names are ASCII.
    for link in VENV.glob("Lib/site-packages/*immviz*.pth"):
        link.write_text("../../..\n../../../viewer\n", "ascii")
    # Python would otherwise compile the checkout at every start wherever it may not write bytecode itself.
    run(PYTHON, "-m", "compileall", "-q", "immviz", "viewer")
    stamp.write_bytes(project)


if __name__ == "__main__":
    install(sys.argv[1])
