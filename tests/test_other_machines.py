"""What macOS and Windows would meet, as far as it can be imitated."""

import os
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

from matsample._lib import threads
from matsample.book._browser import find_chromium

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("variables", "count"),
    [
        ({}, 2),
        ({"OMP_NUM_THREADS": "1"}, 1),
        ({"OMP_NUM_THREADS": "6,2"}, 6),
        ({"OMP_NUM_THREADS": "6", "VECLIB_MAXIMUM_THREADS": "3"}, 3),
        ({"OMP_NUM_THREADS": "many"}, 2),
    ],
)
def test_the_variables_set_the_threads_beside_an_unknown_blas(variables, count, monkeypatch):
    monkeypatch.setattr(threads, "_blas", lambda: SimpleNamespace(lib_controllers=[]))
    monkeypatch.setattr(os, "environ", variables)
    with threads.serial_blas() as found:
        assert found == count


@pytest.mark.parametrize(
    "place",
    [
        "bin/chrome",
        "Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
        "Google/Chrome/Application/chrome.exe",
    ],
)
def test_chrome_is_found_where_its_installers_put_it(place, tmp_path, monkeypatch):
    (program := tmp_path / place).parent.mkdir(parents=True)
    program.touch(0o755)
    monkeypatch.delenv("CHROMIUM", raising=False)
    for name, folder in {"PATH": "bin", "HOME": "", "PROGRAMFILES": ""}.items():
        monkeypatch.setenv(name, str(tmp_path / folder))
    assert find_chromium() == str(program)


def test_the_installation_tests_load_without_user_ids(monkeypatch):
    monkeypatch.delattr(os, "geteuid", raising=False)
    assert not runpy.run_path(str(ROOT / "tests" / "test_install.py"))["OBEY_PERMISSIONS"]


@pytest.mark.parametrize("python", ["3.11", "3.13"])
@pytest.mark.parametrize("system", ["darwin x86_64", "darwin arm64", "linux x86_64", "win32 AMD64"])
def test_each_machine_gets_one_pin_and_an_intel_mac_a_numba_with_wheels(system, python):
    machine = dict(zip(("sys_platform", "platform_machine"), system.split(), strict=True))
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    chosen = [
        p for p in pins if not p.marker or p.marker.evaluate(machine | {"python_version": python})
    ]
    versions = {pin.name: pin.specifier for pin in chosen}
    assert len(versions) == len(chosen) and "numpy" in versions
    assert ("0.45.1" in versions["llvmlite"]) == (system == "darwin x86_64")
