"""No failure, signal or rerun loses a finished result, earlier output or a user's file."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import narrative_svar as ns
from narrative_svar import _memory
from narrative_svar.cli.methods import METHODS
from narrative_svar.cli.report import swap
from narrative_svar.cli.report.folder import RECORD, replacing_a_run
from narrative_svar.cli.report.staging import clear_killed_runs
from narrative_svar.results.base import Result
from tests.cli.methods.test_methods import BASE, DSGE, EXPLICIT, PROJECTION, PROXY, ROBUST, SET
from tests.leftovers import leave_scratch

OUT = Path("results")
KEPT = OUT / "unfinished" / "result.nc"
SIGN = """
restrictions = 'monetary.response("rate") > 0'
model = { lags = 2, shocks = "monetary" }
"""
SAMPLE = f"{SIGN}method = {{ draws = 20, seed = 1 }}"
GIBBS = f"{PROXY}sample = {{ draws = 20, warmup = 20 }}"
MODELS = {
    "sample": SAMPLE,
    "set": SET,
    "robust": ROBUST,
    "explicit": EXPLICIT,
    "proxy": PROXY,
    "gibbs": GIBBS,
    "projection": PROJECTION,
    "dsge": DSGE.replace("validity.spread = 0.3", ""),
}
posix = pytest.mark.skipif(os.name != "posix", reason="signals and modes are those of POSIX")
pytestmark = pytest.mark.usefixtures("folder", "no_figures")


def contents():
    files = (path for path in OUT.rglob("*") if path.is_file())
    return {path.relative_to(OUT).as_posix(): path.read_bytes() for path in files}


def failing(fault):
    def fail(*_, **__):
        raise fault

    return fail


def write(files, **options):
    with replacing_a_run(OUT, **options) as new:
        for name, text in files.items():
            (new / name).write_text(text)


class TestAFinishedResult:
    @pytest.mark.parametrize("model", MODELS)
    def test_it_outlives_the_first_table(self, model, write_model, command, monkeypatch):
        fault = OSError(errno.ENOSPC, "No space left on device")
        monkeypatch.setattr("narrative_svar.cli.report.sections.Report.table", failing(fault))
        status, _, err = command("run", write_model(MODELS[model], BASE))
        assert (status, err.count("\n")) == (1, 1)
        assert str(KEPT) in err
        assert isinstance(ns.load(KEPT), Result)
        assert os.listdir(OUT) == ["unfinished"]

    def test_it_outlives_each_kind_of_failure(self, write_model, command, monkeypatch):
        path = write_model(SET.replace("seed = 3", "seed = 3, bootstrap.replications = 2"), BASE)
        assert command("run", path).status == 0
        before = contents()
        for name, fault, status in [
            ("unfinished", KeyboardInterrupt(), 130),
            ("unfinished-2", ns.DataError("Collinear."), 2),
            ("unfinished-3", MemoryError(), 1),
        ]:
            monkeypatch.setattr(METHODS["identified_set"], "_show_bootstrap", failing(fault))
            ending = command("run", path)
            assert ending.status == status
            assert str(OUT / name / "result.nc") in ending.err
            before[f"{name}/result.nc"] = before["result.nc"]
            assert contents() == before

    def test_it_outlives_a_fault_of_the_package(self, command, monkeypatch):
        monkeypatch.setattr("narrative_svar.cli.page._render", failing(ZeroDivisionError()))
        with pytest.raises(ZeroDivisionError, match="What was finished is saved in"):
            command("run", "model.toml")
        assert len(ns.load(KEPT).draws["draw"]) == 50

    def test_a_signal_waits_for_it_to_be_saved(self, command, monkeypatch):
        monkeypatch.setattr("os.fsync", lambda _: signal.raise_signal(signal.SIGTERM))
        earlier = signal.getsignal(signal.SIGTERM)
        status, _, err = command("run", "model.toml")
        assert (status, signal.getsignal(signal.SIGTERM)) == (143, earlier)
        assert f"ended by SIGTERM. What was finished is saved in {KEPT}" in err
        ns.load(KEPT)

    def test_that_of_the_demo(self, command, monkeypatch):
        monkeypatch.setattr(ns.Posterior, "violations", failing(KeyboardInterrupt()))
        assert str(KEPT) in command("demo", "--out", OUT).err
        assert list(contents()) == ["unfinished/result.nc"]


class TestSignals:
    @posix
    def test_sigterm_stops_rust(self, write_model, command, monkeypatch):
        endless = 'method = { search = "rejection", max_proposals = 1_000_000_000_000_000 }'
        path = write_model(f"""restrictions = 'monetary.at("1979Q4") > 50'\n{endless}""")
        sample, timer = (
            ns._core.sample,
            threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGTERM]),
        )
        monkeypatch.setattr(ns._core, "sample", lambda *given: timer.start() or sample(*given))
        assert command("run", path).status == 143
        assert not OUT.exists()

    def test_the_command_runs_off_the_main_thread(self, command):
        with ThreadPoolExecutor(1) as pool:
            assert pool.submit(command, "run", "model.toml").result().status == 0

    def test_one_during_the_swap_lets_it_end(self, monkeypatch):
        move = swap._move
        monkeypatch.setattr(
            swap, "_move", lambda *x: signal.raise_signal(signal.SIGINT) or move(*x)
        )
        with pytest.raises(KeyboardInterrupt, match="The new output is whole"):
            write({"a": "new", "b": "new"})
        assert set(contents()) == {"a", "b", RECORD}


class TestLeftovers:
    OLD = (("a", "old"), ("b", "old"), ("result.nc", "old"))
    NEW = (("a", "new"), ("b", "new"), ("result.nc", "new"))

    @pytest.fixture
    def before(self):
        write(dict(self.OLD))
        (OUT / "b").write_text("edited")
        return contents()

    @pytest.mark.parametrize("moves", range(8))
    def test_a_swap_is_undone_wherever_it_stops(self, moves, before, monkeypatch, capsys):
        move, done = swap._move, []

        def stop(source, target):
            if len(done) == moves:
                done.append(shutil.copytree(OUT, "killed", ignore=shutil.ignore_patterns("*.lock")))
                raise PermissionError
            done.append(move(source, target))

        monkeypatch.setattr(swap, "_move", stop)
        with pytest.raises(PermissionError):
            write(dict(self.NEW))
        expected = before | {"unfinished/result.nc": b"new"}
        assert contents() == expected

        # The copy is what a kill at that moment leaves.
        shutil.rmtree(OUT)
        Path("killed").rename(OUT)
        (work,) = OUT.glob(".narrative-svar-run-*")
        work.rename(leave_scratch(OUT, "run"))
        clear_killed_runs(OUT)
        assert contents() == expected
        assert str(KEPT) in capsys.readouterr().err

    def test_a_run_is_spared_until_it_is_killed(self, before, capsys):
        code = """
import pathlib
from narrative_svar.cli.report.folder import replacing_a_run
with replacing_a_run(pathlib.Path("results")) as new:
    (new / "result.nc").write_text("finished")
    print(new, flush=True)
    input()
"""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, "-c", code], **pipes) as child:
            new = Path(child.stdout.readline().strip())
            write(dict(self.NEW))
            assert (new / "result.nc").exists()
            assert new.parent.stat().st_mode == OUT.stat().st_mode
            child.kill()
            child.wait()
        write(dict(self.NEW))
        assert KEPT.read_text() == "finished"
        assert str(KEPT) in capsys.readouterr().err
        assert not list(OUT.glob(".narrative-svar-*"))


class TestTheUsersFiles:
    def test_an_edited_table_is_kept_each_time(self, command):
        table = OUT / "tables" / "responses.csv"
        assert command("run", "model.toml").err == command("run", "model.toml").err == ""
        fresh = table.read_bytes()
        for name in ["responses.edited.csv", "responses.edited-2.csv"]:
            table.write_text(name)
            status, _, err = command("run", "model.toml")
            assert (status, table.read_bytes()) == (0, fresh)
            assert err == f"warning: {table} was edited, so it is kept as {table.parent / name}.\n"
        assert all(path.read_text() == path.name for path in table.parent.glob("*.edited*"))

    def test_added_and_orphaned_files(self, capsys):
        write({"gone.csv": "old", "orphan.csv": "old"})
        for name in ["orphan.csv", "added.csv", "other.csv"]:
            (OUT / name).write_text("mine")
        write({"added.csv": "new"})
        mine = {name for name, text in contents().items() if text == b"mine"}
        assert mine == {"orphan.csv", "added.kept.csv", "other.csv"}
        assert set(contents()) - mine == {"added.csv", RECORD}
        err = capsys.readouterr().err
        assert "orphan.csv was edited, so it stays" in err
        assert str(OUT / "added.kept.csv") in err

    def test_a_folder_with_no_record(self):
        write({"a.csv": "same", "b.csv": "old"})
        (OUT / RECORD).unlink()
        write({"a.csv": "same", "b.csv": "new"}, certain=["a.csv", "b.csv"])
        assert set(contents()) == {"a.csv", "b.csv", "b.kept.csv", RECORD}

    def test_an_input_is_never_moved(self):
        write({"a.csv": "old"})
        with pytest.raises(ns.DataError, match="would replace this file"):
            write({"a.csv": "new", "result.nc": "new"}, inputs=[OUT / "a.csv"])
        assert ((OUT / "a.csv").read_text(), KEPT.read_text()) == ("old", "new")

    @pytest.mark.usefixtures("quick_figures")
    def test_a_figure_of_the_demo(self, command):
        OUT.mkdir()
        (OUT / "shock.png").write_text("mine")
        assert "shock.kept.png" in command("demo", "--out", OUT).err
        assert command("run", "model.toml", "--out", OUT).status == 0
        assert ((OUT / "shock.kept.png").read_text(), (OUT / "shock.png").exists()) == (
            "mine",
            True,
        )


LONG = "horizon = 10_000"
MANY = SIGN + "method = { draws = 20_000 }\n"


@pytest.mark.parametrize(
    ("model", "key"),
    [
        (f"{SIGN}method.draws = 1_000_000_000", "method.draws"),
        (f"{MANY}report.{LONG}", "report.horizon"),
        (f"{MANY}report.forecast.{LONG}", "report.forecast.horizon"),
        (f"{MANY}report.decomposition = {{}}", "report.decomposition"),
        (f"{MANY}report.counterfactual = {{}}", "report.counterfactual"),
        (f"{MANY}report = {{ horizon = 150, joint_set = true }}", "report.joint_set"),
        (f"{MANY}report = {{ horizon = 150, median_target = true }}", "report.median_target"),
        (f"{SIGN}method.name = 'identified_set'", "method.rotations"),
        (
            SET.replace("seed = 3", "bootstrap.replications = 99_999"),
            "method.bootstrap.replications",
        ),
        (ROBUST.replace("horizon = 3", LONG).replace("= 8", "= 800"), "report.horizon"),
        (EXPLICIT.replace("draws = 40", "draws = 4_000_000"), "method.draws"),
        (PROXY.replace("= 20", "= 2_000_000"), "method.bootstrap.replications"),
        (
            PROXY.replace("= 20", "= 2000").replace("horizon = 3", LONG).split("weak")[0],
            "report.horizon",
        ),
        (GIBBS.replace("draws = 20", "draws = 200_000"), "method.sample.draws"),
        (DSGE.replace("draws = 44", "draws = 4_000_000"), "method.draws"),
    ],
    ids=lambda text: text if len(text) < 40 else "",
)
def test_a_report_is_sized_before_the_search(model, key, write_model, refusal, monkeypatch):
    monkeypatch.setattr(_memory, "free_bytes", lambda: 10**8)
    monkeypatch.setattr("narrative_svar.cli.commands.write_report", failing(AssertionError()))
    for verb in ("check", "run"):
        line = refusal(verb, write_model(model, BASE))
        assert f"model.toml: {key}: " in line
        assert "but 100.0 MB is free" in line


def test_a_set_is_sized_by_the_rotations_that_pass(write_model, command, monkeypatch):
    monkeypatch.setattr(_memory, "free_bytes", lambda: 10**8)
    narrow = """['monetary.response("rate") > 0', 'monetary.variance_share("rate", 0) > 0.9999']"""
    path = write_model(f"restrictions = {narrow}\nmethod = {{ name = 'identified_set', seed = 1 }}")
    assert command("check", path).status == 0
