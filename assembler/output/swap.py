"""Moves a staged set of files into the output folder. It also runs as a script, so it imports nothing of ours."""

import json
import sys
from pathlib import Path

STAGING = ".edit"  # in the output folder
JOURNAL = "journal.json"  # in STAGING, written last: the run, its files in the order to move them, and those to remove


def swap(directory: Path) -> None:
    """Finish the move. It may be called again after any interruption."""
    staging = directory / STAGING
    if not (staging / JOURNAL).exists():
        return
    journal = json.loads((staging / JOURNAL).read_text("utf-8"))
    for name in journal["remove"]:
        (directory / Path(name).name).unlink(missing_ok=True)
    for name in journal["move"]:
        if (staged := staging / Path(name).name).exists():
            staged.replace(directory / staged.name)
    (staging / JOURNAL).unlink()
    staging.rmdir()


if __name__ == "__main__":
    swap(Path(sys.argv[1]))
