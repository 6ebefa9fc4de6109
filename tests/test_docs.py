import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
QUICK = ["--draws", "100", "--replications", "8"]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.filterwarnings("ignore::narrative_svar.DroppedDrawsWarning")
def test_a_page_has_working_code_and_links(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    plt.close("all")
    links = re.findall(r"\]\(([\w/-]+\.md)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    ("name", "figures", "table"),
    [
        ("adrr2018_oil", "2 3 4a 4b 4c 5 6", ("2", 6)),
        ("adrr2018_monetary", "7a 7b 8 9a 9b 10 11a 11b A.2", ("A.1", 8)),
        ("lmn_oil", "2 3 4 5 6", None),
        ("lmn_monetary", "7 8 9", None),
        ("lmn_housing", "10 11", None),
        ("arw2018_optimism", "responses shares", None),
    ],
)
@pytest.mark.usefixtures("research_data")
def test_an_example_writes_its_table_and_figures(name, figures, table, tmp_path):
    script = ROOT / "docs" / "examples" / f"{name}.py"
    subprocess.run([sys.executable, script, *QUICK, "--out", tmp_path], check=True)
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        f"figure_{f}" for f in figures.split()
    }
    if table:
        shares = pd.read_csv(tmp_path / f"table_{table[0]}.csv", index_col=0)
        assert shares.shape == (table[1] + 1, 4)
        assert shares.loc["any", "any"] == shares.max(axis=None) > 0.9
