import matplotlib.pyplot as plt
import pytest

from narrative_svar.cli import main


def test_the_demo_prints_a_summary_and_writes_its_figures(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path / "new")]) == 0
    printed, figures = capsys.readouterr().out, list((tmp_path / "new").glob("*.png"))
    assert 'monetary.most_important("tbilrate", "1979Q4")' in printed
    assert len(figures) == 5
    assert all(str(path) in printed and plt.imread(path).std() > 0.05 for path in figures)
    assert main(["check", str(tmp_path / "new" / "model.toml")]) == 0


def test_a_folder_that_cannot_be_made_is_named(tmp_path, capsys):
    (tmp_path / "file").touch()
    with pytest.raises(SystemExit):
        main(["demo", "--out", str(tmp_path / "file")])
    assert f"cannot write to {tmp_path / 'file'}" in capsys.readouterr().err
