"""The chapter's figures, held to the limits that tools/reproduce_chapter.py prints."""

import pytest

from tools import reproduce_chapter as chapter


def misses(figures):
    figures = list(figures)
    assert any(figure.limits for figure in figures)
    return [chapter.line(figure) for figure in figures if not figure.holds]


@pytest.mark.parametrize(
    "part",
    [pytest.param(part, marks=[] if part == "table" else [pytest.mark.slow]) for part in chapter.PARTS],
)
def test_the_limits_hold(part):
    assert misses(chapter.PARTS[part]()) == []


def test_the_accuracy_law_holds_on_a_small_map():
    assert misses(chapter.accuracy_law(rasters=(47,))) == []


def test_the_exit_status_tells_of_a_miss(monkeypatch, capsys):
    assert chapter.main(["--only", "table"]) == 0
    monkeypatch.setitem(chapter.TABLE_8_1, "DSS-55", (0.90, 0.25, 5.0, True))
    assert chapter.main(["--only", "table"]) == 1
    assert "MISSES" in capsys.readouterr().out
