"""Earlier lives of a machine. Each is an ordinary monitor's folder, which `--history` takes."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from tribodiag.runs import monitor_folder as archive


def keep_life(folder: Path, *, failed: bool) -> Path | None:
    """Copy the present life into `lives`, unless nothing was heard in it. Raises OSError or sqlite3.Error."""
    with archive.reading(folder) as database:
        (repairs,) = database.execute("SELECT count(*) FROM events WHERE event = 'repaired'").fetchone()
        life_ms = round(archive.read_life(database)[1] * 1000)
        if not database.execute("SELECT 1 FROM windows WHERE time_ms >= ?", (life_ms,)).fetchone():
            return None
        life = folder / "lives" / f"{repairs + 1}-{'failed' if failed else 'serviced'}"
        partial = life.with_name(f".{life.name}")
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(parents=True)
        try:
            with closing(sqlite3.connect(partial / archive.DATABASE_NAME, isolation_level=None)) as copy:
                database.backup(copy)
                if repairs:
                    copy.execute("DELETE FROM windows WHERE time_ms < ?", (life_ms,))
                    copy.execute("VACUUM")
            if baseline := archive.read_state(database)["judge"]["baseline"]:
                shutil.copyfile(folder / baseline, partial / baseline)
        except BaseException:
            shutil.rmtree(partial, ignore_errors=True)
            raise
    # A crash may have come between an earlier copy of this life and its event.
    for ending in ("failed", "serviced"):
        shutil.rmtree(life.with_name(f"{repairs + 1}-{ending}"), ignore_errors=True)
    return partial.rename(life)


def failed_lives(folder: Path) -> list[Path]:
    return sorted((folder / "lives").glob("[0-9]*-failed"))
