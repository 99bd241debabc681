"""Read a log, up to its last whole record."""

import re
from collections import defaultdict
from dataclasses import dataclass, fields
from pathlib import Path

import msgspec
from mcap.records import Channel, Message, Metadata
from mcap.stream_reader import StreamReader

from flight.config.paths import open_to_read
from flight.errors import InputError
from flight.guidance.profile_json import profile_from_json
from flight.log.encoding import Json
from flight.log.writer import FORMAT_VERSION, HEADER_NAME, LogHeader

MAX_LOG_BYTES = 2_000_000_000
_MAX_RECORD_BYTES = 256_000_000
_TOPIC = re.compile(r"/craft(\d+)/(\w+)")


@dataclass(frozen=True)
class LogContents:
    header: LogHeader
    software_version: str
    complete: bool  # False if the file was cut off or damaged
    encoded: dict[tuple[int, str], list[bytes]]  # by craft and topic

    def count(self, craft: int, topic: str) -> int:
        return len(self.encoded.get((craft, topic), []))

    def messages(self, craft: int, topic: str, part: slice = slice(None)) -> list[Json]:
        return [msgspec.json.decode(data) for data in self.encoded.get((craft, topic), [])[part]]


def read_contents(path: Path) -> LogContents:
    try:
        if path.stat().st_size > MAX_LOG_BYTES:
            raise InputError(f"{path}: is larger than the limit of {MAX_LOG_BYTES / 1e9:g} GB")
        file = open_to_read(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    texts: dict[str, str] = {}
    topics: dict[int, tuple[int, str]] = {}
    encoded = defaultdict(list)
    complete = True
    with file:
        reader = StreamReader(file, validate_crcs=True, record_size_limit=_MAX_RECORD_BYTES)
        try:
            for record in reader.records:
                if isinstance(record, Message) and record.channel_id in topics:
                    encoded[topics[record.channel_id]].append(record.data)
                elif isinstance(record, Channel) and (match := _TOPIC.fullmatch(record.topic)):
                    topics[record.id] = int(match[1]), match[2]
                elif isinstance(record, Metadata) and record.name == HEADER_NAME:
                    texts = record.metadata
        except Exception:  # damage shows as an error of whichever layer meets it first
            complete = False
    header, software_version = _parse_header(texts, path)
    return LogContents(header, software_version, complete, dict(encoded))


def _parse_header(texts: dict[str, str], path: Path) -> tuple[LogHeader, str]:
    try:
        given = {key: msgspec.json.decode(text) for key, text in texts.items()}
        if given["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path}: is a version {given['format_version']} log, and this release reads up "
                f"to version {FORMAT_VERSION}; upgrade spheres-fsw"
            )
        given["craft"] = tuple(given["craft"])
        given["profile"] = profile_from_json(given["profile"], f"{path}: profile")
        header = LogHeader(**{field.name: given[field.name] for field in fields(LogHeader)})
        return header, given["software_version"]
    except (KeyError, TypeError, msgspec.DecodeError):
        raise InputError(f"{path}: is not a spheres-fsw log, or ends inside its header") from None
