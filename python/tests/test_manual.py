"""The Python in the manual runs as it is written, and the package carries its licences."""

import importlib.metadata
import math
import os
import re
import runpy
import shutil
from pathlib import Path

import pytest

import dde_repro as dde

CHECKOUT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (CHECKOUT / page).read_text("utf-8"), re.DOTALL)


def run_python_of(page):
    """Runs the page's Python blocks as one script, and returns its variables."""
    Path("manual.py").write_text("".join(blocks(page, "python")), "utf-8")
    return runpy.run_path("manual.py")


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_in_the_manual_runs(page):
    assert isinstance(run_python_of(page)["model"], dde.Model)


def test_the_predator_prey_guide_prints_what_it_shows(capsys):
    page = "docs/predator-prey.md"
    variables = run_python_of(page)
    assert capsys.readouterr().out == "".join(blocks(page, "text"))
    # The predators die out where e·exp(−jτ)·aK/(1 + ahK) = d.
    extinction = math.log(0.5 * 3 / (1.9 * 0.2)) / 0.1
    assert variables["coexistence"].stable_intervals[-1][1] == pytest.approx(extinction)
    assert Path("predator-prey.svg").exists()
    if os.environ.get("INSTA_UPDATE") == "always":
        shutil.copy("predator-prey.svg", CHECKOUT / "docs/figures")


def test_the_guide_to_fitting_recovers_the_delay():
    page = "docs/fitting.md"
    Path("flies.toml").write_text(blocks(page, "toml")[0], "utf-8")
    Path("counts.csv").write_text(blocks(page, "csv")[0], "utf-8")
    low, high = run_python_of(page)["fit"].estimates.tau.interval
    assert low < 3.5 < high < low + 0.1


def test_the_package_carries_the_notices_of_what_it_contains():
    notices = importlib.metadata.distribution("dde-repro").read_text(
        "licenses/THIRD-PARTY-NOTICES.txt"
    )
    for name in ["polars", "tiny-skia", "snap", "encoding_rs", "Bitstream"]:
        assert name in notices
