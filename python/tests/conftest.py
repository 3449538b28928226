"""What the tests share. They run on the installed package."""

import json
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

import dde_repro as dde

matplotlib.use("agg")

HUTCHINSON = """
parameters = { r = 1, tau = 2 }
definitions = { growth = "r*(1 - x(t - tau))" }
equations = { x = "x*growth" }
history = { x = 0.5 }
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def model(in_empty_folder):
    """Hutchinson's equation, which is also saved as model.toml."""
    Path("model.toml").write_text(HUTCHINSON)
    return dde.load("model.toml")


@pytest.fixture
def command():
    """Runs the installed `repro` without Rust on the path, and gives its JSON."""
    scripts = Path(sys.executable).parent

    def run(arguments):
        words = [scripts / "repro", *arguments.split(), "--json"]
        done = subprocess.run(words, capture_output=True, check=True, env={"PATH": str(scripts)})
        return json.loads(done.stdout)

    return run
