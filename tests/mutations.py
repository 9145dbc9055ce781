"""Break the library in a copy, and require each safeguard to notice.

`tests` tries `make test`. `validation` tries --check, --refresh and nbval on one chapter, in a
folder that has already been built, so that a reused result would hide the break.
The default is both.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOR_THE_TESTS = {
    "a bound's constant": ("_linalg/concentration.py", "(2 + 2 * eps / 3)", "(2 + eps / 3)"),
    "a sampling weight": (
        "sampling.py",
        "indices, 1 / (samples * p",
        "indices, 1.01 / (samples * p",
    ),
    "the adjoint's sign": (
        "diffusion/_kernels.py",
        ") - splat(weights[t, k])",
        ") + splat(weights[t, k])",
    ),
}
BOOK = [sys.executable, "-m", "matsample", "book", "leverage"]
NBVAL = [sys.executable, "-m", "pytest", "-q", "chapters/leverage.ipynb"]
VERDICT = "holodnak-theorem-3.2: reproduced is now differs"
#: For each break, the commands that must fail, and what each must say.
FOR_THE_VALIDATION = {
    "the row-wise bound, a tenth smaller": (
        (
            "leverage/_perturbation.py",
            "_choose(2 * matrix.local_and",
            "_choose(1.8 * matrix.local_and",
        ),
        [
            ([*BOOK, "--check"], VERDICT),
            ([*BOOK, "--check", "unbroken"], VERDICT),
            ([*BOOK, "--refresh"], "holodnak-theorem-3.2 from reproduced to differs"),
            ([*NBVAL, "--nbval-lax"], VERDICT),
        ],
    ),
    "the normwise bound, a tenth larger": (
        ("leverage/_perturbation.py", "(12 * t", "(13.2 * t"),
        [([*BOOK, "--check"], "figure holodnak-3.1"), ([*NBVAL, "--nbval"], "figure holodnak-3.1")],
    ),
}


@contextmanager
def broken(copy, file, old, new):
    text = (path := copy / "lib" / "matsample" / file).read_text(encoding="utf-8")
    if text.count(old) != 1:
        raise SystemExit(f"{file} no longer has {old!r} exactly once")
    path.write_text(text.replace(old, new), encoding="utf-8")
    yield
    path.write_text(text, encoding="utf-8")


def run(copy, command):
    environment = os.environ | {"PYTHONPATH": str(copy / "lib")}
    done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def tests(copy):
    make = ["make", "test", f"VENV={sys.prefix}", f"--old-file={sys.prefix}/.ready", "ARGS=-x"]
    for name, mutation in FOR_THE_TESTS.items():
        with broken(copy, *mutation):
            status, said = run(copy, make)
        if not status or not (failure := re.search(r"^FAILED (\S+)", said, re.MULTILINE)):
            raise SystemExit(f"no test noticed {name}")
        print(f"{name}: caught by {failure[1]}", flush=True)


def validation(copy):
    status, said = run(copy, [*BOOK, "--check"])
    if status:
        raise SystemExit(f"the check fails before anything is broken:\n{said}")
    shutil.copytree(copy / "_build" / "notebooks", copy / "unbroken" / "notebooks")
    for name, (mutation, commands) in FOR_THE_VALIDATION.items():
        with broken(copy, *mutation):
            for command, words in commands:
                (status, said), shown = run(copy, command), " ".join(command[2:])
                if status != 1 or words not in said:
                    raise SystemExit(f"{shown} did not notice {name}:\n{said}")
                print(f"{name}: caught by {shown}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        skipped = shutil.ignore_patterns(".git", ".venv", "_build", "__pycache__")
        copy = shutil.copytree(ROOT, Path(folder) / "copy", ignore=skipped)
        for part in sys.argv[1:] or ["validation", "tests"]:
            {"tests": tests, "validation": validation}[part](copy)
