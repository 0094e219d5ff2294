"""Runs the snippets of the manual's Python page, in their order."""
import re
from pathlib import Path

import matplotlib
import numpy as np

PAGE = Path(__file__).resolve().parents[2] / "docs" / "python.md"


def test_the_snippets_run_and_show_what_the_page_says(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    names = {}
    for snippet in re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL):
        exec(snippet, names)
    assert (tmp_path / "zero_mode.png").exists()
    assert abs(names["modes"].values[0]) == 0 and abs(names["density"].sum() - 1) < 1e-8
    fitted, plateau = names["pion_mass"], names["plateau"]
    assert fitted.dvalue < 0.1 * fitted.value
    assert abs(fitted.value - plateau.mean) < 3 * np.hypot(fitted.dvalue, plateau.error)
