"""What made a result."""

import hashlib
import os
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

_LARGEST_HASHED_BYTES = 256_000_000


def provenance(inputs: Iterable[str | os.PathLike[str]], command: str | None) -> dict[str, Any]:
    """The program, the time, the command line, and each input with its size and checksum."""
    return {
        "software": software(),
        "created": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "command": None if command is None else printable(command),
        "inputs": [_describe(Path(path)) for path in inputs],
    }


@cache
def software() -> str:
    from importlib.metadata import version

    return f"holodish {version('holodish')}"


def printable(text: str) -> str:
    """A file's name may hold bytes that are not text, which UTF-8 could not store."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _describe(path: Path) -> dict[str, Any]:
    size, digest = None, None
    if path.is_file():  # A pipe cannot be read twice.
        size = path.stat().st_size
        if size <= _LARGEST_HASHED_BYTES:
            with path.open("rb") as handle:
                digest = hashlib.file_digest(handle, "sha256").hexdigest()
    return {"path": printable(str(path)), "bytes": size, "sha256": digest}
