"""Designs as small JSON files: a format number, the kind, and every parameter."""

import dataclasses
import json
import os
from pathlib import Path

from .design import Design
from .lean import LeanDesign
from .lean_robust import LeanRobustDesign
from .noiseless import NoiselessDesign
from .robust import RobustDesign

FORMAT = 1
KINDS: dict[str, type[Design]] = {
    kind.kind: kind for kind in (NoiselessDesign, RobustDesign, LeanDesign, LeanRobustDesign)
}


def save_design(design: Design, path: str | os.PathLike[str]) -> None:
    fields = {"format": FORMAT, "kind": design.kind, **dataclasses.asdict(design)}
    Path(path).write_text(json.dumps(fields, indent=2) + "\n", encoding="utf-8")


def load_design(path: str | os.PathLike[str]) -> Design:
    """Read a design that `Design.save` wrote."""
    fields = json.loads(Path(path).read_bytes())
    if fields.pop("format") != FORMAT:
        raise ValueError(f"{path} is not of format {FORMAT}; upgrade mixcolor")
    return KINDS[fields.pop("kind")](**fields)
