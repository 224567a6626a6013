import shutil

import pytest

from releases import RELEASES


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    """A copy of each release's folder, in which a test may write."""
    return shutil.copytree(request.param, tmp_path / "release", ignore=shutil.ignore_patterns("__pycache__"))
