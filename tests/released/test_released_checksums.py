"""Nobody has edited a release's files."""

import hashlib

from releases import RELEASES


def test_a_releases_files_are_as_it_left_them(release):
    listed = dict(reversed(line.split("  ./")) for line in (release / "SHA256SUMS").read_text().splitlines())
    files = [path for path in release.rglob("*") if path.is_file() and path.name != "SHA256SUMS"]
    found = {path.relative_to(release).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
    assert found == listed, "Restore these files, and change the code instead. See tests/released/README.md."


def test_the_first_release_is_found():
    assert RELEASES[0].name == "0.1.0"
