"""Take what the board sends to the disk first, then to subscribers, and keep the run's status."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from holodish._records import raw
from holodish._records.calibration import Calibration
from holodish._stream.batch import Batch
from holodish._stream.batcher import Batcher
from holodish._stream.link import Event
from holodish._stream.publisher import Publisher
from holodish._stream.status import Status
from holodish._stream.stretch import Stretch
from holodish._stream.writer import Writer


class Recorder:
    def __init__(
        self, writer: Writer, publisher: Publisher | None, status: Status, calibration: Calibration | None
    ) -> None:
        self.status = status
        self.on_event: Callable[[Event], None] = lambda _event: None
        self._writer = writer
        self._publisher = publisher
        self._batcher = Batcher(calibration)
        self._latest_utc_s: float | None = None

    def record(self, stretch: Stretch) -> None:
        self._writer.write_stretch(stretch)
        self._latest_utc_s = stretch.line.at(stretch.end_sample)
        self.update(lost=stretch.lost, restarts=stretch.restarts, time_source=stretch.line.source)
        batch = self._batcher.decode([stretch])
        if len(batch):
            if self._publisher:
                self._publisher.send_records(batch, self.status)
            self.update(records=self.status.records + len(batch), **_signal_readings(stretch, batch))

    def log(self, event: Event, now_utc_s: float | None = None) -> None:
        """An event gets the time of the latest record, less the age that the board gave it, unless told."""
        details = dict(event)
        time_s = (now_utc_s or self._latest_utc_s or time.time()) - details.pop("age_ms", 0) / 1000
        stamped = {"time": round(time_s, 3), **details}
        self._writer.write_event(stamped)
        if self._publisher:
            self._publisher.send_event(stamped, self.status.simulated)
        self.on_event(stamped)

    def update(self, **changes: Any) -> None:
        self.status = replace(self.status, **changes)

    def publish_status(self) -> None:
        if self._publisher:
            self._publisher.send_status(self.status)


def _signal_readings(stretch: Stretch, batch: Batch) -> dict[str, Any]:
    records = batch.records
    cn0_db_hz = raw.cn0_db_hz(stretch.records[:: math.ceil(len(stretch.records) / 20)])
    cn0_db_hz = cn0_db_hz[np.isfinite(cn0_db_hz)]
    locked = bool(records.locked[-1])
    return {
        "locked": locked,
        "cn0_db_hz": float(cn0_db_hz.mean()) if locked and len(cn0_db_hz) else None,
        "nco_hz": float(records.nco_hz[records.locked == locked].mean()),
        "test_gain_db": float(records.test_gain_db[-1]),
        "ref_gain_db": float(records.ref_gain_db[-1]),
    }
