"""Work in progress is cleared when its owner has died, and only then."""

import os

import narrative_svar as ns
from narrative_svar._scratch import clear_leftovers, scratch
from tests.leftovers import leave_scratch


def test_a_save_clears_a_dead_draft_and_spares_a_live_one(tmp_path, baseline):
    dead, mine = leave_scratch(tmp_path, "save"), tmp_path / ".narrative-svar-save-notes.lock"
    for path in (dead, mine):
        path.write_text("half")
    with scratch(tmp_path, "save") as live:
        live.write_text("half")
        baseline.save(tmp_path / "result.nc")
        assert (live.exists(), dead.exists()) == (True, False)
    assert set(tmp_path.iterdir()) == {mine, tmp_path / "result.nc"}
    assert (tmp_path / "result.nc").stat().st_mode == mine.stat().st_mode
    assert ns.load(tmp_path / "result.nc").draws.equals(baseline.draws)


def test_only_age_condemns_what_a_lock_cannot_vouch_for(tmp_path):
    for owner in (b"host elsewhere", b""):
        path = leave_scratch(tmp_path, "save")
        path.touch()
        lock = path.with_name(f"{path.name}.lock")
        lock.write_bytes(owner)
        clear_leftovers(tmp_path, "save")
        assert path.exists()
        os.utime(lock, (10**9, 10**9))
        clear_leftovers(tmp_path, "save")
        assert not list(tmp_path.iterdir())
