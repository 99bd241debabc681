"""Drives any stepped board through its byte stream, and keeps the edges that it reports."""

import itertools
import os
import select
import subprocess

from flight.link.board.messages import (
    Advance,
    Arm,
    Fire,
    Hello,
    Pulse,
    Status,
    elapsed_us,
    from_packet,
    to_packet,
    wrapped,
)
from flight.link.packets import Deframer, encode_frame
from sim.board.emulated import EmulatedBoard

VALVES = 12
SESSION = 0x51DE0001
BOOT_US = 2**32 - 10_000_000


def frame(message, **header):
    return encode_frame(to_packet(message)._replace(**header))


def qemu(image, serial="stdio", *more):
    machine = ["-M", "netduinoplus2", "-display", "none", "-monitor", "none"]
    return ["qemu-system-arm", *machine, "-serial", serial, "-kernel", str(image), *more]


class PythonBoard:
    def __init__(self):
        self._board = EmulatedBoard(VALVES, stepped=True)
        self._sent = self._board.exchange(b"")

    def write(self, data):
        self._sent += self._board.exchange(data)

    def read(self):
        sent, self._sent = self._sent, b""
        assert sent, "the board has nothing more to say"
        return sent


class ProcessBoard:
    def __init__(self, command):
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._sent = b""

    def __enter__(self):
        try:
            self._sent = self.read()  # it drops its input until it has announced itself
        except AssertionError:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.communicate()

    def write(self, data):
        self._process.stdin.write(data)
        self._process.stdin.flush()

    def read(self):
        sent, self._sent = self._sent, b""
        if not sent:
            assert select.select([self._process.stdout], [], [], 30)[0], "the board is silent"
            sent = os.read(self._process.stdout.fileno(), 65536)
        assert sent, "the board has died"
        return sent


class Bench:
    """Times here are milliseconds since the board booted."""

    def __init__(self, board):
        self.board, self.session = board, SESSION
        self.now_ms = self.sequence = self._token = 0
        self.messages, self._edges = [], {}
        self._deframer = Deframer()
        self.send(Hello(SESSION))

    @staticmethod
    def clock_us(time_ms):
        return wrapped(BOOT_US + round(1000 * time_ms))

    @property
    def edges(self):
        """Time and mask, wherever a valve moved."""
        edges = [(0, 0)]
        for time_ms, mask, _ in self._edges.values():
            if mask != edges[-1][1]:
                edges.append((time_ms, mask))
        return edges[1:]

    @property
    def supply(self):
        """Time and state, wherever the supply valve moved."""
        states = [(0, 0), *((time_ms, supply) for time_ms, _, supply in self._edges.values())]
        return [now for before, now in itertools.pairwise(states) if before[1] != now[1]]

    def send(self, *items):
        """Send messages or raw bytes, and return the status after them."""
        for item in items:
            self.board.write(item if isinstance(item, bytes) else frame(item))
        return self.run_to(self.now_ms)

    def run_to(self, time_ms):
        self._token += 1
        self.now_ms = time_ms
        self.board.write(frame(Advance(self.session, self._token, self.clock_us(time_ms))))
        while True:
            for message in map(from_packet, self._deframer.feed(self.board.read())):
                self.messages.append(message)
                if isinstance(message, Status):
                    self._keep(message)
                    if message.token == self._token:
                        return message

    def arming(self, **changes):
        expiry_us = self.clock_us(self.now_ms + 100)
        return Arm(self.session, self.status.epoch, expiry_us, 500, 200, VALVES)._replace(**changes)

    def arm(self, **changes):
        return self.send(self.arming(**changes))

    def firing(self, start_ms, *pulses, late_ms=0, **changes):
        self.sequence += 1
        times_us = self.clock_us(start_ms), self.clock_us(start_ms + late_ms)
        rows = tuple(Pulse(*pulse) for pulse in pulses)
        fire = Fire(self.session, self.status.epoch, self.sequence, *times_us, 0, rows)
        return fire._replace(**changes)

    def fire(self, start_ms, *pulses, **changes):
        return self.send(self.firing(start_ms, *pulses, **changes))

    def _keep(self, status):
        self.status = status
        for number, edge in enumerate(status.edges, status.edge_count - len(status.edges)):
            self._edges[number] = (elapsed_us(BOOT_US, edge.time_us) / 1000, *edge[1:])
