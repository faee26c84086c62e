"""What a beam file's notes say about the circumstances of its measurement."""

import os
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from holodish._errors import InputError
from holodish._tables.metadata import Metadata
from holodish._tables.text import numbered_lines

_LINES_TO_SEARCH = 200


@dataclass(frozen=True)
class BeamNotes:
    simulated: bool
    metadata: Metadata

    def elevation_deg(self) -> float | None:
        return self.metadata.quantity("elevation_deg")


def read_beam_notes(path: Path, encoding: str | None = None) -> BeamNotes:
    """Look for `# simulated = true` and `# elevation_deg = 46.5`. An image or a pipe has no notes."""
    metadata = Metadata(path)
    try:
        lines = list(islice(numbered_lines(path, encoding), _LINES_TO_SEARCH)) if os.path.isfile(path) else []  # noqa: PTH113
    except InputError:
        lines = []
    for number, line in lines:
        if line.lstrip(' "').startswith("#"):
            metadata.note(line, number)
    return BeamNotes((metadata.text("simulated") or "").casefold() in ("true", "yes", "1"), metadata)
