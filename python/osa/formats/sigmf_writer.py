"""Writes SigMF recordings with annotations, in constant memory."""

import dataclasses
import json
import tempfile
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from .. import __version__
from ..files import replacing, writing
from ..model.plan import Plan
from .recording import Samples


def sigmf_paths(path: Path) -> tuple[Path, Path]:
    """The data file and the metadata file."""
    stem = path.with_suffix("") if path.suffix.startswith(".sigmf") else path
    return Path(f"{stem}.sigmf-data"), Path(f"{stem}.sigmf-meta")


class SigmfWriter:
    """The metadata is valid from the start, so a killed run leaves a recording that opens."""

    def __init__(self, path: Path, plan: Plan) -> None:
        self._plan, (self._data_path, self._meta_path) = plan, sigmf_paths(path)
        self._samples = 0
        self._captures: list[dict[str, Any]] = [
            {"core:sample_start": 0, "core:frequency": plan.center_hz}
        ]
        # Where mini-slot 0 begins, or would have, in the file and on the radio's own count.
        self._file_origin: int | None = None
        self._radio_origin = 0
        with writing(self._data_path):
            self._annotations = tempfile.TemporaryFile("w+", dir=self._data_path.parent)  # noqa: SIM115
            self._data = open(self._data_path, "wb")  # noqa: SIM115
        self._write_metadata()

    def write(self, samples: Samples) -> None:
        with writing(self._data_path):
            self._data.write(samples.tobytes())
        self._samples += len(samples)

    def locate(self, slot: int, start: int, posix_time: float) -> None:
        """Notes that a radio's mini-slot begins at sample `start` of the file, and when.

        If samples were lost since the mini-slot before, a new capture begins there.
        """
        origin = start - slot * self._plan.slot_samples
        if origin == self._file_origin:
            return
        capture: dict[str, Any] = {"core:frequency": self._plan.center_hz}
        if self._file_origin is None:
            self._captures.clear()
            self._radio_origin = origin
            capture |= {"core:sample_start": 0, "core:global_index": 0, "osa:slot_start": start}
            posix_time -= start / self._plan.sample_rate
        else:
            index = start + self._radio_origin - origin
            capture |= {"core:sample_start": start, "core:global_index": index}
        when = datetime.fromtimestamp(posix_time, timezone.utc)
        self._captures.append(capture | {"core:datetime": f"{when:%Y-%m-%dT%H:%M:%S.%f}Z"})
        self._file_origin = origin

    def annotate(self, start: int, count: int, channel: int, label: str, comment: str) -> None:
        """Call in the order of `start`."""
        centre = self._plan.centers_hz[channel]
        annotation = {
            "core:sample_start": start,
            "core:sample_count": count,
            "core:freq_lower_edge": centre - self._plan.spacing_hz / 2,
            "core:freq_upper_edge": centre + self._plan.spacing_hz / 2,
            "core:generator": "gr-osa",
            "core:label": label,
            "core:comment": comment,
        }
        self._annotations.write(f"{start + count} {json.dumps(annotation)}\n")

    def close(self) -> None:
        with writing(self._data_path):
            self._data.close()
        with self._annotations:
            self._write_metadata()

    def _write_metadata(self) -> None:
        head = {
            "global": {
                "core:datatype": "cf32_le",
                "core:version": "1.0.0",
                "core:sample_rate": self._plan.sample_rate,
                "core:recorder": f"gr-osa {__version__}",
                "core:extensions": [{"name": "osa", "version": "1.0.0", "optional": True}],
                "osa:plan": dataclasses.asdict(self._plan),
            },
            "captures": [c for c in self._captures if c["core:sample_start"] <= self._samples],
        }
        self._annotations.seek(0)
        with replacing(self._meta_path) as partial, open(partial, "w") as file:
            file.write(json.dumps(head)[:-1] + ', "annotations": [\n')
            separator = ""
            for end, annotation in (line.split(" ", 1) for line in self._annotations):
                if int(end) <= self._samples:
                    file.write(separator + annotation)
                    separator = ","
            file.write("]}\n")
