"""The manual's samples run, its links lead somewhere, and its reference is the provider's."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from orekrige import core

ROOT = Path(__file__).resolve().parents[1]
PAGES = {path: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}


def samples_in(language):
    return [sample for text in PAGES.values() for sample in re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)]


@pytest.mark.parametrize("sample", samples_in("python"), ids=lambda sample: sample[:30])
def test_python_samples_run(run, sample, tmp_path, monkeypatch, capsys):
    import processing

    monkeypatch.chdir(tmp_path)
    run("demodata", COLLARS="collar.csv", SURVEYS="survey.csv", ASSAYS="assay.csv")
    before, names = set(tmp_path.iterdir()), {"processing": processing}
    exec(sample, names)
    if "RatioKriging" in names:
        points = np.random.default_rng(0).random((60, 2))
        samples = core.Samples(points, 1 + points[:, 0], 1 + points[:, 1])
        estimator = names["RatioKriging"]().fit(samples)
        np.testing.assert_allclose(
            core.cross_validate(estimator, samples).prediction["estimate"], samples.values, atol=0.1
        )
    else:
        assert capsys.readouterr().out or set(tmp_path.iterdir()) > before


def test_model_samples_are_read():
    (texts,) = (sample for sample in samples_in("text") if "nugget" in sample)
    assert [str(core.read_model(line)) for line in texts.splitlines()] == texts.splitlines()
    assert [core.read_model(sample).drifts for sample in samples_in("json")] == [("sf",)]


def test_the_reference_is_up_to_date(plugin):
    reference = runpy.run_path(str(ROOT / "scripts" / "reference.py"))["reference"]()
    assert PAGES[ROOT / "docs" / "reference.md"] == reference, "run scripts/reference"


def test_links_lead_somewhere():
    for path, text in PAGES.items():
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            target = (path.parent / file).resolve() if file else path
            assert target.is_file(), f"{path.name}: {file}"
            headings = re.findall(r"^#+ (.*)", PAGES.get(target, ""), re.MULTILINE)
            assert not anchor or anchor in [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings]


def test_every_public_name_of_the_core_is_in_the_manual():
    assert [name for name in core.__all__ if f"`{name}`" not in PAGES[ROOT / "docs" / "scripting.md"]] == []
