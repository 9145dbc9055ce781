"""The package installed outside the checkout, and read-only: make test-install.

To stay off the network, the new environments borrow this one's dependencies.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.install

ROOT = Path(__file__).parents[1]
IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0
#: Root ignores file permissions unless it gives up this capability.
OBEY_PERMISSIONS = ["setpriv", "--bounding-set=-dac_override"] if IS_ROOT else []


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(folder):
    run(
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target",
        "wheel",
        "--directory",
        folder,
        cwd=ROOT,
    )
    return next(folder.glob("*.whl"))


def git_url(folder):
    """A repository of the working tree, so that uncommitted changes are tested too."""
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "_build", "__pycache__"))
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--message", "Test"]):
        run("git", *identity, *command, cwd=folder)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_the_book_and_the_analysis_run_from_an_installation(origin, tmp_path):
    if origin is git_url and not shutil.which("git"):
        pytest.skip("git is not installed")
    venv.create(home := tmp_path / "environment", symlinks=True)
    python, command = home / "bin" / "python", [*OBEY_PERMISSIONS, home / "bin" / "matsample"]
    packages = next(home.glob("lib/python*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    run(python, "-m", "pip", "install", *offline, origin(tmp_path / "origin"), cwd=tmp_path)
    assert str(packages) in run(
        python, "-c", "import matsample; print(matsample.__file__)", cwd=tmp_path
    )
    run("chmod", "-R", "a-w", packages, cwd=tmp_path)
    before = set(packages.rglob("*"))
    try:
        (tmp_path / "a.csv").write_text("x,y\n1,0\n1,0\n0,3\n")
        analysis = run(*command, "analyze", "a.csv", "--json", "--report", "a.html", cwd=tmp_path)
        assert json.loads(analysis)["top_rows"][0] == 2 and (tmp_path / "a.html").exists()
        run(*command, "book", "--profile", "quick", cwd=tmp_path)
        assert (tmp_path / "_build" / "figures" / "holodnak-4.1.pdf").exists()
        assert (tmp_path / "_build" / "html" / "docs" / "commands.html").exists()
        assert set(packages.rglob("*")) == before
    finally:
        run("chmod", "-R", "u+w", packages, cwd=tmp_path)
