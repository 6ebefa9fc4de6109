"""The room in a container, on a machine with 900 bytes of memory free and 50 of swap."""

from types import SimpleNamespace

import psutil
import pytest

from narrative_svar import _free_memory

V2 = {"max": 1000, "current": 800, "stat": "anon 500\nfile 300\nactive_file 40\ninactive_file 60"}
V1 = {
    "limit_in_bytes": 1000,
    "usage_in_bytes": 800,
    "stat": "inactive_file 1\ntotal_active_file 40\ntotal_inactive_file 60\ntotal_shmem 200",
}
BOTH = {"memsw.limit_in_bytes": 1030, "memsw.usage_in_bytes": 810}


@pytest.fixture(autouse=True)
def machine(tmp_path, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=900))
    monkeypatch.setattr(psutil, "swap_memory", lambda: SimpleNamespace(free=50))
    monkeypatch.setattr(_free_memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(_free_memory, "_OWN_GROUPS", tmp_path / "ours")


@pytest.mark.parametrize(
    ("controllers", "files", "room"),
    [
        ("", V2, 300),
        ("", V2 | {"swap.max": 0}, 300),
        ("", V2 | {"swap.max": 30, "swap.current": 10}, 320),
        ("", V2 | {"swap.max": "max"}, 350),
        ("", V2 | {"current": 1200}, 0),
        ("", {"max": "max"}, 950),
        ("", {"max": "max", "swap.max": 0}, 900),
        ("", {"max": 1000}, 0),  # with no word of its usage, this process's own counts
        ("memory", V1, 300),
        ("cpu,memory", V1 | BOTH, 320),
        ("memory", V1 | BOTH | {"swappiness": 0}, 300),
        ("memory", V1 | {"memsw.limit_in_bytes": 1000, "memsw.usage_in_bytes": 900}, 200),
        ("memory", V1 | {"limit_in_bytes": 2**63 - 4096}, 950),
    ],
)
def test_the_whole_group_counts(controllers, files, room, tmp_path):
    (tmp_path / "ours").write_text(f"3:pids:/\n4:{controllers}:/jobs/7\n")
    (group := tmp_path / controllers / "jobs").mkdir(parents=True)
    for name, text in files.items():
        (group / f"memory.{name}").write_text(f"{text}\n")
    assert _free_memory.physical_room() == room


@pytest.mark.parametrize("error", [RuntimeError, OSError])
def test_swap_that_cannot_be_read_counts_as_none(error, monkeypatch):
    def fail():
        raise error("PdhAddEnglishCounterW failed")

    monkeypatch.setattr(psutil, "swap_memory", fail)
    assert _free_memory.physical_room() == 900
