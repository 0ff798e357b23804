"""Calibration files: a receiver's noise floor, as JSON."""

import json
from pathlib import Path

import jsonschema
import numpy as np

from ..errors import InputError
from ..files import read_text, replacing
from ..model.calibration import Calibration
from ..model.plan import Plan

CALIBRATION_FORMAT = "osa-calibration"
CALIBRATION_VERSION = 1
_MAX_CHARACTERS = 1 << 20


def _number(low: float, high: float) -> dict[str, object]:
    return {"type": "number", "minimum": low, "maximum": high}


_FIELDS = {
    "channels": {"type": "integer"},
    "center_hz": _number(0, 1e11),
    "sample_rate": _number(1e-3, 1e10),
    "spacing_hz": _number(1e-9, 1e10),
    "gain_db": {"anyOf": [_number(-200, 200), {"type": "null"}]},
    "level_db": {"type": "array", "items": _number(-300, 300)},
    "jitter": {"type": "array", "items": _number(0, 1e3)},
}
_VALIDATOR = jsonschema.Draft4Validator({"properties": _FIELDS, "required": list(_FIELDS)})


def save_calibration(calibration: Calibration, plan: Plan, path: Path) -> None:
    """A `center_hz` of 0 in `plan` stands for a recording whose tuning is not known."""
    document = {
        "format": CALIBRATION_FORMAT,
        "version": CALIBRATION_VERSION,
        "channels": plan.channels,
        "center_hz": plan.center_hz,
        "sample_rate": plan.sample_rate,
        "spacing_hz": plan.spacing_hz,
        "gain_db": calibration.gain_db,
        "level_db": (10 * np.log10(calibration.level)).round(4).tolist(),
        "jitter": calibration.jitter.round(8).tolist(),
    }
    with replacing(path) as partial:
        partial.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number")


def load_calibration(path: Path, plan: Plan) -> Calibration:
    """Refuses a calibration that was made for other channels than the plan's."""
    text = read_text(path, _MAX_CHARACTERS)
    try:
        document = json.loads(text, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a file from `osa calibrate`: {error}") from None
    if not isinstance(document, dict) or document.get("format") != CALIBRATION_FORMAT:
        raise InputError(f"{path}: not a file from `osa calibrate`")
    if document.get("version") != CALIBRATION_VERSION:
        raise InputError(f"{path}: version {document.get('version')!r:.20} needs a newer gr-osa")
    if problem := next(_VALIDATOR.iter_errors(document), None):
        place = problem.path[0] if problem.path else "damaged"
        raise InputError(f"{path}: {place}: {problem.message:.80}")
    made = [document["channels"], document["spacing_hz"] / document["sample_rate"]]
    wanted = [plan.channels, plan.spacing_hz / plan.sample_rate]
    if document["center_hz"] and plan.center_hz:
        made += [document["center_hz"], document["sample_rate"]]
        wanted += [plan.center_hz, plan.sample_rate]
    if not np.allclose(made, wanted, rtol=1e-6, atol=0):
        raise InputError(
            f"{path}: made for {document['channels']} channels, {document['spacing_hz']:g} Hz "
            f"apart, at {document['sample_rate']:g} S/s and {document['center_hz']:g} Hz; "
            "run `osa calibrate` for this band"
        )
    if not len(document["level_db"]) == len(document["jitter"]) == 2 * plan.channels + 1:
        raise InputError(f"{path}: level_db and jitter need {2 * plan.channels + 1} entries each")
    level = 10 ** (np.array(document["level_db"]) / 10)
    return Calibration(level, np.array(document["jitter"], dtype=float), document["gain_db"])
