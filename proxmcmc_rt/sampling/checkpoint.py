"""A run's folder: its lock, its draws, and the state from which it resumes.

Draws are only ever appended. The state, which says how much of the draws' file counts, is written
beside the old one and renamed into place, so a kill at any moment leaves a whole checkpoint. The
state before it is kept too, in case the disk damages the latest.
"""

import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from proxmcmc_rt.arrays import Floats
from proxmcmc_rt.errors import InputError, RunError
from proxmcmc_rt.sampling.chain import ChainCopy
from proxmcmc_rt.sampling.draw_file import DrawFile, Segment
from proxmcmc_rt.sampling.schedule import Goal, Leg
from proxmcmc_rt.sampling.store import DrawStore

FORMAT_VERSION = 1
STATE, PREVIOUS_STATE, DRAWS = "state.npz", "previous-state.npz", "draws.bin"
_PARTIAL_STATE, _LOCK = "state.partial", "lock"


@dataclass(frozen=True)
class Identity:
    """What a resumed run must share with the saved one. The data are named as messages say them."""

    settings: Mapping[str, Any]
    data: Mapping[str, Floats]

    def differences(self, saved: "Identity") -> list[str]:
        """The settings that differ, and the first of the data, since the later follow from it."""
        found = [
            f"{name} was {_shown(saved.settings.get(name))}, and is now {_shown(value)}"
            for name, value in self.settings.items()
            if saved.settings.get(name) != value
        ]
        for name, values in self.data.items():
            before = saved.data.get(name, np.empty(0))
            if before.shape != values.shape:
                return [*found, f"{name}: {before.size} values before, {values.size} now"]
            # Another processor may round differently.
            changed = ~np.isclose(before, values, rtol=1e-10, atol=0, equal_nan=True)
            if changed.any():
                return [*found, f"{name}: {changed.sum()} of {values.size} values differ"]
        return found


@dataclass(frozen=True)
class Snapshot:
    """The chains after some steps, warm-up included, and where they were going."""

    identity: Identity
    goal: Goal
    leg: Leg
    steps: int
    chains: list[ChainCopy]


class Checkpoint:
    """A folder that the caller has `locked`. `saved` is the snapshot to resume from, if any."""

    def __init__(self, folder: Path, *, resume: bool, overwrite: bool) -> None:
        self.folder = folder
        self.saved: Snapshot | None = None
        self.segments: list[Segment] = []
        self._extent = (0, 0)
        if not holds_checkpoint(folder) or overwrite:
            return
        if not resume:
            raise RunError(
                f"{folder} holds the checkpoint of an earlier run. Resume it, overwrite it, "
                "or choose another folder."
            )
        self._load(folder / (STATE if (folder / STATE).exists() else PREVIOUS_STATE))

    def require_same(self, identity: Identity) -> None:
        if self.saved and (differences := identity.differences(self.saved.identity)):
            raise InputError(
                f"The checkpoint in {self.folder} is of another run: {'; '.join(differences)}. "
                "Resume with the same data and settings, or choose another folder."
            )

    def open_draws(self) -> DrawFile:
        """The saved draws, checked. A new run clears the folder instead."""
        path = self.folder / DRAWS
        if not self.saved:
            with self._writing():
                for name in (PREVIOUS_STATE, STATE, DRAWS):
                    (self.folder / name).unlink(missing_ok=True)
                return DrawFile(path.open("w+b", buffering=0), str(self.folder))
        with self._writing(), suppress(FileNotFoundError):
            file = DrawFile(path.open("r+b", buffering=0), str(self.folder), *self._extent)
            if file.is_intact():
                return file
        raise RunError(
            f"The checkpoint's draws, {path}, are damaged or missing. Nothing was changed. Restore "
            f"the file, or make the same draws again in a new run with seed "
            f"{self.saved.identity.settings['seed']}."
        )

    def save(self, snapshot: Snapshot, store: DrawStore) -> None:
        """Write a snapshot, with the draws up to it."""
        assert store.file is not None
        store.flush()
        record = {
            "format_version": FORMAT_VERSION,
            "settings": snapshot.identity.settings,
            "data": list(snapshot.identity.data),
            "goal": asdict(snapshot.goal),
            "leg": asdict(snapshot.leg),
            "steps": snapshot.steps,
            "variables": list(snapshot.chains[0].state),
            "generators": [chain.generator for chain in snapshot.chains],
            "segments": store.segments,
            "extent": [store.file.size, store.file.checksum],
        }
        arrays: dict[str, Any] = {"record": np.frombuffer(json.dumps(record).encode(), np.uint8)}
        for index, values in enumerate(snapshot.identity.data.values()):
            arrays[f"data.{index}"] = values
        for index, chain in enumerate(snapshot.chains):
            arrays |= {f"chain.{index}.{name}": array for name, array in chain.state.items()}
        with self._writing():
            store.file.sync()
            self._replace_state(arrays)

    def _replace_state(self, arrays: dict[str, Any]) -> None:
        partial, state = self.folder / _PARTIAL_STATE, self.folder / STATE
        try:
            with partial.open("wb") as stream:
                np.savez(stream, **arrays)
                stream.flush()
                os.fsync(stream.fileno())
            with suppress(FileNotFoundError):
                state.replace(self.folder / PREVIOUS_STATE)
            partial.replace(state)
        finally:
            partial.unlink(missing_ok=True)

    def _load(self, path: Path) -> None:
        try:
            arrays = _read_arrays(path)
            record = json.loads(arrays["record"].tobytes())
            if record["format_version"] == FORMAT_VERSION:
                self.saved = _snapshot(record, arrays)
                self.segments = [Segment(*fields) for fields in record["segments"]]
                self._extent = tuple(record["extent"])
                return
        except Exception as error:  # A damaged archive can raise almost anything.
            remedy = "Restore it, or start a new run."
            if path.name == STATE and (self.folder / PREVIOUS_STATE).exists():
                remedy = "Delete that file and resume, to go on from the checkpoint before it."
            raise RunError(
                f"The checkpoint {path} is damaged or cannot be read. Nothing was changed. {remedy}"
            ) from error
        raise self.other_version()

    def other_version(self) -> RunError:
        return RunError(
            f"The checkpoint in {self.folder} was written by another version of proxmcmc-rt. "
            "Resume it with that version, or start a new run."
        )

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(
                f"Cannot write the checkpoint in {self.folder}: {error.strerror}. Any earlier "
                "checkpoint is intact: free some space or grant access, then resume."
            ) from error


def holds_checkpoint(folder: Path) -> bool:
    return (folder / STATE).exists() or (folder / PREVIOUS_STATE).exists()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make a folder and keep other runs out of it. The same thread may lock it again.

    The lock is the operating system's, so it ends with the process, however that ends.
    """
    from filelock import FileLock, Timeout

    try:
        made = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder.resolve() / _LOCK, timeout=0, is_singleton=True)
        lock.acquire()
    except Timeout:
        raise RunError(
            f"Another run is using {folder}. Wait for it to end, or choose another folder."
        ) from None
    except OSError as error:
        raise RunError(
            f"Cannot write in {folder}: {error.strerror}. Choose another folder."
        ) from error
    try:
        yield
    finally:
        if made:
            _remove_if_unused(folder)
        lock.release()


def _remove_if_unused(folder: Path) -> None:
    """Leave nothing behind a run that was refused before it began."""
    with suppress(OSError):
        if {path.name for path in folder.iterdir()} <= {_LOCK}:
            (folder / _LOCK).unlink(missing_ok=True)
            folder.rmdir()


def _read_arrays(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        if damaged := archive.testzip():
            raise zipfile.BadZipFile(f"{damaged} fails its checksum")
    with np.load(path) as archive:
        return dict(archive)


def _snapshot(record: dict[str, Any], arrays: dict[str, Any]) -> Snapshot:
    data = {name: arrays[f"data.{index}"] for index, name in enumerate(record["data"])}
    chains = [
        ChainCopy({name: arrays[f"chain.{index}.{name}"] for name in record["variables"]}, state)
        for index, state in enumerate(record["generators"])
    ]
    identity = Identity(record["settings"], data)
    return Snapshot(identity, Goal(**record["goal"]), Leg(**record["leg"]), record["steps"], chains)


def _shown(setting: object) -> str:
    return "the default" if setting is None else str(setting)
