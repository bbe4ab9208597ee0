"""Saving and loading records, experiments, settings and states."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._calibration.twirling import without_controls
from .._devices.device import Device
from .._ensembles.base import BATCH_BYTES, Encoding
from .._intervals.analysis import Analysis
from .._planning.experiment import Experiment, circuits_of, planned_analysis, with_circuits
from .._records.postselection import Postselection
from .._records.record import Record
from .._records.sequences import RecordList, Records, batches_of, with_analysis
from .._settings.sequences import Settings, as_settings, planned
from .._support import checks
from .._support.limits import TooLargeError
from .._support.runtime import Execution, version
from .._support.types import Array
from .._variance.bound_target import served
from ..states._state import State
from . import codec, state_codec
from .atomic import PathLike, new_file
from .container import FileFormatError, Writer, read_frames
from .stored import FileRecords, FileSettings, FrameIndex

EXPERIMENT_FILE = "experiment.crm"
_SETTINGS_FRAME_BYTES = 1 << 22
_FRAMES = ("meta", "state", "encoding", "settings", "records")
_CONTENTS = ("records", "experiment", "settings", "state", "device")
_NOT_RECORDS = (Experiment, Settings, State, Device)


def save(
    path: PathLike,
    records: Iterable[Record] | Experiment | Settings | State | Device,
    *,
    target: State | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> None:
    """Write to one file, which appears whole or not at all.

    Args:
        path: The file; its usual suffix is .crm.
        records: Records, which are read once and saved with their settings. Or an `Experiment`,
            `Settings`, a `State` or a `Device`.
        target: A state to keep beside the records.
        overwrite: Whether an existing file may be replaced.
        progress: Whether to show a progress bar.

    >>> target = crm.states.ghz(3)
    >>> records = crm.simulate(target, crm.sample_settings(3, 20, seed=1), 50, seed=2)
    >>> crm.save("monday.crm", records, target=target)
    >>> loaded = crm.load("monday.crm")
    >>> list(loaded) == list(records), loaded.target == target
    (True, True)
    """
    item, execution = records, Execution.of(progress=progress)
    meta: dict[str, Any] = {"type": "meta", "written_by": f"crmcore {version()}"}
    settings = analysis = None
    if target is not None and isinstance(item, _NOT_RECORDS):
        raise ValueError("target= goes with records only")
    if isinstance(item, Experiment):
        target, settings = item.target, circuits_of(item)
        meta |= {"content": "experiment", "shots": item.shots, "delta": item.delta}
        meta |= {"assume": item.assume, "name": item.name}
    elif isinstance(item, Settings):
        settings, meta["content"] = as_settings(item), "settings"
    elif isinstance(item, State):
        target, meta["content"] = item, "state"
    elif isinstance(item, Device):
        meta |= {"content": "device", "device": item.to_dict()}
    else:
        item = RecordList(item) if type(item) in (list, tuple) else item
        meta |= {
            "content": "records",
            "missing": list(item.missing) if isinstance(item, Records) else [],
        }
        if isinstance(item, Records) and item.postselection:
            meta["postselection"] = item.postselection._asdict()
        target = item.target if target is None and isinstance(item, Records) else target
        item, analysis = with_analysis(item)
    if settings is not None:
        analysis = as_settings(settings).analysis
        meta["seed"] = None if settings.seed is None else str(settings.seed)
        if not len(settings):
            raise ValueError("there are no settings")
    if analysis is not None:
        meta["analysis"] = analysis._asdict()

    with new_file(path, overwrite) as file, execution.bar(None, "circuits") as advance:
        writer = Writer(file)
        circuits = codec.SettingsWriter(writer)
        writer.frame(meta)
        if target is not None:
            arrays: list[Array] = []
            header = state_codec.encode_state(checks.instance(target, State, "target"), arrays)
            writer.frame({"type": "state", **header}, arrays)
        for array in (
            as_settings(settings).arrays(_SETTINGS_FRAME_BYTES) if settings is not None else ()
        ):
            circuits.settings(array)
            advance(array.size)
        for batch in () if isinstance(item, _NOT_RECORDS) else batches_of(item):
            if target is not None:
                checks.same_qubits(
                    batch.settings.num_qubits, target.num_qubits, "a record", "the target"
                )
            circuits.records(batch)
            advance(batch.size)
        writer.frame({"type": "end"})


def load(path: PathLike) -> Any:
    """Read what `save` wrote.

    The whole file is verified first; `FileFormatError` says whether it is truncated, altered or too
    new. A large file is then read as a stream on each pass, so it must stay in place.

    Args:
        path: A .crm file, or the folder of a run, which gives its experiment.
    Returns: `Records`, an `Experiment`, `Settings`, a `State` or a `Device`.

    >>> crm.save("target.crm", crm.states.magic(30, 2))
    >>> crm.load("target.crm")
    <State magic(30, 2): 30 qubits, pure>
    """
    file = Path(path).absolute()
    file = file / EXPERIMENT_FILE if file.is_dir() else file
    try:
        with np.errstate(all="ignore"):  # The checks refuse what is not finite.
            return _load(file)
    except (FileFormatError, TooLargeError):
        raise
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise FileFormatError(f"{file} is malformed: {error!r}") from None


def _load(path: Path) -> Any:
    encodings: list[Encoding] = []
    keep = path.stat().st_size <= BATCH_BYTES
    drawn, batches = (
        FrameIndex(partial(codec.decode_settings, encodings), keep),
        FrameIndex(partial(codec.decode_batch, encodings), keep),
    )
    meta: dict[str, Any] = {}
    states, shapes = [], set()
    for frame in read_frames(path):
        kind = checks.choice(frame.header["type"], "a frame", _FRAMES)
        if kind == "meta":
            meta = frame.header
        elif kind == "state":
            states.append(state_codec.decode_state(frame.header, frame.arrays))
        elif kind == "encoding":
            encodings.append(codec.decode_encoding(frame.header, frame.arrays))
        elif kind == "settings":
            shapes.add(drawn.add(frame)[:2])
        else:
            batches.add(frame)
    content = checks.choice(meta["content"], "the content", _CONTENTS)
    if content == "state":
        return states[0]
    if content == "device":
        return Device.from_dict(meta["device"])
    analysis = Analysis.restored(meta.get("analysis"))
    if content == "records":
        missing = tuple(checks.integer(i, "a missing circuit") for i in meta["missing"])
        target, kept = (
            states[0] if states else None,
            Postselection.restored(meta.get("postselection")),
        )
        return planned(FileRecords(batches, range(len(batches)), target, missing, kept), analysis)
    (shape,) = shapes
    settings = FileSettings(drawn, *shape, meta["seed"] and int(meta["seed"]), range(len(drawn)))
    if content == "settings":
        return planned(settings, analysis)
    options = {name: meta[name] for name in ("delta", "assume", "name")}
    plain = without_controls(settings)
    experiment = Experiment(states[0], plain, meta["shots"], **options, method="fixed")
    served(experiment.target, settings.encoding, 1)
    return with_circuits(experiment, planned(settings, analysis or planned_analysis(experiment)))
