"""Letters that matplotlib's own font lacks."""

from pathlib import Path

import pytest

from nova.plots import save_plot

matplotlib = pytest.importorskip("matplotlib")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "lacking"), [("\u24b6", ""), ("\u24b6 温度", "度温")])
def test_an_installed_font_is_used_or_the_lack_is_told_once(tmp_path, monkeypatch, name, lacking):
    font = Path(matplotlib.get_data_path(), "fonts/ttf/STIXGeneral.ttf")
    (damaged := tmp_path / "regular.ttf").write_text("no font")
    monkeypatch.setattr(
        "matplotlib.font_manager.findSystemFonts", lambda: [str(damaged), str(font)]
    )
    said = []
    save_plot(path := tmp_path / "plot.svg", lambda figure: figure.suptitle(name), said.append)
    assert "STIXGeneral" in path.read_text(encoding="utf-8")
    assert [f"has {lacking}," in each for each in said] == ([True] if lacking else [])
