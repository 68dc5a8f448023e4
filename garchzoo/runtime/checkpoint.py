"""Keep the results of a run's compiled calls on disk, so that the same run can go on after an interruption.

A run is a fixed sequence of calls. Run again, it is handed the stored result of each call that had finished, and
so arrives at the same draws.
"""

import threading
import time
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from garchzoo.exceptions import InputError, Option, warn
from garchzoo.files import atomic_path

SECONDS_BETWEEN_WRITES = 2.0
LABEL = "garchzoo-checkpoint.txt"
RESULTS = "calls-*.npz"


class Checkpoint:
    """A folder of results by call number, for the run that `fingerprint` identifies."""

    def __init__(self, folder: str | Path, fingerprint: str) -> None:
        self.folder = Path(folder)
        self._claim(fingerprint)
        self._stored: dict[int, list[np.ndarray]] = {}
        self._waiting: dict[str, np.ndarray] = {}
        self._lock, self._written = threading.Lock(), time.monotonic()
        self._writer = threading.current_thread()
        for path in self.folder.glob(RESULTS):
            self._read(path)

    def _claim(self, fingerprint: str) -> None:
        label = self.folder / LABEL
        if label.is_file():
            if label.read_text() != fingerprint:
                raise InputError(
                    f"The checkpoint {self.folder} belongs to a run with other data, model, settings or library "
                    "versions. Repeat that call, or choose another folder."
                )
            return
        if self.folder.exists() and (not self.folder.is_dir() or any(self.folder.glob("[!.]*"))):
            raise InputError(
                f"{self.folder} exists and is not a checkpoint. Give ", Option("checkpoint"), " a new or empty folder."
            )
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {self.folder}: {error.strerror}. Choose another.") from None
        with atomic_path(label) as path:
            path.write_text(fingerprint)

    def _read(self, path: Path) -> None:
        calls: dict[int, list[np.ndarray]] = {}
        try:
            with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
                for name in file.files:
                    calls.setdefault(int(name.partition("-")[0]), []).append(file[name])
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return  # The calls in a damaged file are run again.
        self._stored.update(calls)

    def take(self, call: int) -> list[np.ndarray] | None:
        """The arrays that a call gave, if it has been run."""
        return self._stored.pop(call, None)

    def put(self, call: int, arrays: Sequence[np.ndarray]) -> None:
        with self._lock:
            self._waiting.update({f"{call}-{leaf}": array for leaf, array in enumerate(arrays)})
        # One thread does the writing, as only the main one can remove a half-written file when the process is ended.
        if threading.current_thread() is self._writer and time.monotonic() - self._written > SECONDS_BETWEEN_WRITES:
            self._write_waiting()

    def write(self) -> None:
        """Keep what is left when the run ends. A failure here only warns, as an error would lose a finished fit."""
        try:
            self._write_waiting()
        except InputError as error:
            warn(f"The checkpoint lacks the last seconds of work. {error}")

    def _write_waiting(self) -> None:
        with self._lock:
            waiting, self._waiting = self._waiting, {}
            if waiting:
                name = f"calls-{next(iter(waiting)).partition('-')[0]}.npz"
                with atomic_path(self.folder / name) as path, path.open("wb") as file:
                    np.savez(file, **waiting)  # type: ignore[arg-type]
            self._written = time.monotonic()
