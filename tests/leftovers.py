"""What a killed process leaves behind."""

from narrative_svar._scratch import scratch


def leave_scratch(folder, kind):
    """A scratch path whose lock file is there, and held by nobody. Nothing is at the path yet."""
    with scratch(folder, kind, clear=lambda _: None) as path:
        path.touch()
    path.unlink()
    return path
