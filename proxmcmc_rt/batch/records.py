"""One small file per finished region, from which a rerun knows what is left to do."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from proxmcmc_rt.atomic import write_text
from proxmcmc_rt.batch.region import CONVERGED, Job, Outcome
from proxmcmc_rt.data.phrases import quoted
from proxmcmc_rt.data.writing import safe_file_name
from proxmcmc_rt.errors import InputError

FORMAT_VERSION = 1
_REMEDY = "Choose another folder, or replace what differs with --overwrite (overwrite=True)."


@dataclass(frozen=True)
class Record:
    outcome: Outcome
    settings: dict[str, Any]
    digest: str

    def differences(self, settings: dict[str, Any]) -> list[str]:
        """The cap on the steps may differ, so that a rerun can give stragglers more time."""
        return [
            f"{name} was {self.settings.get(name)!r}, and is now {value!r}"
            for name, value in settings.items()
            if name != "max_steps" and self.settings.get(name) != value
        ]

    def answers(self, job: Job, settings: dict[str, Any]) -> bool:
        """Whether running the job would add nothing."""
        if self.digest != job.digest or self.differences(settings):
            return False
        return self.outcome.status == CONVERGED or self.settings == settings


def write_record(folder: Path, record: Record) -> None:
    path = folder / f"{safe_file_name(record.outcome.region)}.json"
    write_text(path, json.dumps({"format_version": FORMAT_VERSION, **asdict(record)}))


def read_records(folder: Path) -> dict[str, Record]:
    """The records by region, oldest first. A damaged one counts as missing."""
    paths = sorted(folder.glob("*.json"), key=lambda path: path.stat().st_mtime_ns)
    return {record.outcome.region: record for record in map(_read, paths) if record}


def require_same_batch(
    records: dict[str, Record], jobs: list[Job], settings: dict[str, Any], out: Path
) -> None:
    """Refuse to replace finished regions with others, and say what differs."""
    for record in records.values():
        if differences := record.differences(settings):
            raise InputError(f"{out} holds another batch: {'; '.join(differences)}. {_REMEDY}")
    changed = [
        job.region
        for job in jobs
        if job.region in records and records[job.region].digest != job.digest
    ]
    if changed:
        raise InputError(f"{out} holds a batch of other data for {quoted(changed, 5)}. {_REMEDY}")


def _read(path: Path) -> Record | None:
    try:
        content = json.loads(path.read_bytes())
        version = content["format_version"]
        if version == FORMAT_VERSION:
            return Record(Outcome(**content["outcome"]), content["settings"], content["digest"])
    except (ValueError, KeyError, TypeError):
        return None
    raise InputError(
        f"{path} has format version {version}, and this proxmcmc-rt reads version "
        f"{FORMAT_VERSION}. Upgrade proxmcmc-rt, or choose another folder."
    )
