"""Writes the log from a thread of its own, so that a slow disk cannot delay a cycle."""

import queue
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from flight.compiled.records import Record, assign
from flight.errors import InputError
from flight.link.ground.downlink import LoopHealth
from flight.log.writer import Cycle, LogHeader, LogWriter
from flight.messages import Inputs, Outputs

_FLUSH_EVERY_S = 0.4
_LEAST_ROOM_BYTES = 65_536
_MAX_WAITING_CYCLES = 6000  # a minute at the highest rate


class LoopRow(Record):
    """A LoopHealth, as the log's `loop` topic holds it."""

    t_us: int
    loop_time_us: int
    board_latency_us: int
    overruns: int
    board_discarded: int
    mocap_discarded: int
    missed_commands: int


class Recorder:
    def __init__(self, path: Path) -> None:
        """Checks now that the log can be written. The file is made when a run begins."""
        self.path = path
        self.failed = ""  # why the log ends early, if it does
        self._waiting: queue.SimpleQueue[tuple[Cycle, LoopHealth] | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        try:
            if path.exists() or path.is_symlink():
                raise InputError(f"{path}: exists already, and a log is never replaced")
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=path.parent) as probe:
                probe.write(bytes(_LEAST_ROOM_BYTES))
        except OSError as error:
            cause = "its folder is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"{path}: the log cannot be written: {cause}") from None

    def begin(self, header: LogHeader) -> None:
        self._thread = threading.Thread(target=self._write, args=(header,), name="log")
        self._thread.start()

    def record(self, inputs: Inputs, outputs: Outputs, health: LoopHealth) -> None:
        if self._waiting.qsize() >= _MAX_WAITING_CYCLES:
            self.failed = "the disk does not keep up"
        if not self.failed:  # a log with a hole in it would not replay
            self._waiting.put((Cycle.copy_of(inputs, outputs), health))

    def close(self) -> None:
        if self._thread:
            self._waiting.put(None)
            self._thread.join()

    def _write(self, header: LogHeader) -> None:
        (craft,), flushed_s = header.craft, 0.0
        row: Any = LoopRow.new()
        try:
            with LogWriter(self.path, header) as log:
                for cycle, health in iter(self._waiting.get, None):
                    log.write_cycle(craft, cycle)
                    assign(row, t_us=cycle.t_us, **health._asdict())
                    log.write_record(craft, "loop", cycle.t_us, row)
                    if time.monotonic() - flushed_s >= _FLUSH_EVERY_S:
                        log.flush()
                        flushed_s = time.monotonic()
        except OSError as error:
            self.failed = error.strerror or str(error)
