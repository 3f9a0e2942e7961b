"""Every algorithm's dialog: its words, its order and its Help."""

import re
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
from qgis.core import QgsApplication

from orekrige.algorithms.framework.parameters.order import section_titles
from orekrige.algorithms.provider import algorithm_classes

IDS = [kind.ID for kind in algorithm_classes()]


def algorithm(algorithm_id):
    return QgsApplication.processingRegistry().algorithmById(f"orekrige:{algorithm_id}")


def inputs(algorithm_id, *, plain):
    parameters = (one for one in algorithm(algorithm_id).parameterDefinitions() if not one.isDestination())
    return [one.name() for one in parameters if bool(one.flags() & type(one).Flag.FlagAdvanced) != plain]


@pytest.mark.parametrize("algorithm_id", IDS)
def test_every_algorithm_has_help_throughout_in_the_words_of_the_trade(plugin, algorithm_id):
    parameters = algorithm(algorithm_id).parameterDefinitions()
    assert len(algorithm(algorithm_id).shortHelpString()) > 100
    assert [parameter.name() for parameter in parameters if len(parameter.help()) < 15] == []
    texts = [algorithm(algorithm_id).shortHelpString()]
    texts += [text for parameter in parameters for text in (parameter.description(), parameter.help())]
    script_names = "|".join(parameter.name() for parameter in parameters if parameter.name() != "CRS")
    unwanted = rf"\b({script_names}|[Cc]ap(s|ped|ping)?(?! \(the top cut\))|Most|Fewest)\b(?! kriging)"
    assert [text for text in texts if re.search(unwanted, text)] == []


@pytest.mark.parametrize("algorithm_id", IDS)
def test_a_dialog_is_short_or_has_sections_and_a_layer_comes_before_its_fields(plugin, algorithm_id):
    parameters = algorithm(algorithm_id).parameterDefinitions()
    sections = [section_titles(parameters).get(name) for name in inputs(algorithm_id, plain=True)]
    assert max(map(sections.count, sections), default=0) <= 9
    names = [parameter.name() for parameter in parameters]
    for position, parameter in enumerate(parameters):
        assert parameter.type() != "field" or parameter.parentLayerParameterName() in names[:position]


def test_an_estimator_follows_the_job_and_shows_what_decides_the_tonnage(plugin):
    job = ["INPUT", "FIELD", "CAP", "MODEL", "CELL_SIZE", "CELL_HEIGHT", "SOLIDS", "TOPOGRAPHY", "MASK", "REACH"]
    job += ["SEARCH", "MIN_SAMPLES", "MAX_SAMPLES", "VALIDATION"]
    for name in (name for name in IDS if name.endswith("kriging")):
        assert [shown for shown in inputs(name, plain=True) if shown in job] == job
        assert inputs(name, plain=False)[-6:] == ["FOLDS", "HOLDOUT", "SEED", "TRUTH", "TRUTH_FIELD", "TRUTH_Z_FIELD"]


def opened(url):
    """The page that a browser ends on, and the heading that it scrolls to."""
    path = Path(url2pathname(urlparse(url).path))
    forward = re.search(r'url=(.*?)#(.*?)"', path.read_text(encoding="utf-8"))
    return (path.parent / forward[1], forward[2]) if forward else (path, None)


def test_help_opens_a_place_in_the_manual_that_exists(plugin):
    for one in plugin.provider.algorithms():
        assert one.helpUrl().startswith("file:"), one.name()
        page, section = opened(one.helpUrl())
        assert (f'id="{section}"' if section else "<h1") in page.read_text(encoding="utf-8"), one.name()
    page, section = opened(algorithm("gradetonnage").helpUrl())
    assert (page.name, section) == ("block-models.html", "grade-and-tonnage")


def test_the_manual_lists_its_pages_in_the_order_of_the_work(plugin):
    text = opened(algorithm("describe").helpUrl())[0].read_text(encoding="utf-8")
    pages = re.findall(r'href="(.*?)\.html"', re.search("<nav>.*</nav>", text)[0])
    assert pages[:5] == ["README", "tutorial", "dialogs", "choosing", "data"]
    assert pages[-1] == "architecture"


def test_every_link_and_picture_of_the_manual_is_on_this_computer(plugin):
    for page in opened(algorithm("describe").helpUrl())[0].parent.glob("*.html"):
        text = page.read_text(encoding="utf-8")
        assert not re.search(r"\*\*|\]\(|\|---|`", re.sub(r"<(pre|code)>.*?</\1>", "", text, flags=re.S)), page.name
        for address in re.findall(r'(?:href|src)="([^"#]+)', text):
            assert (page.parent / url2pathname(urlparse(address).path)).is_file(), (page.name, address)
