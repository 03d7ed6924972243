"""Watch the decoder work: every ball and part after every stage, for teaching and for plots."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .board import Board
from .decoding import run
from .design import Design
from .recovery import Stage


class Frame(NamedTuple):
    """The decoder's state after one stage. A ball keeps its number from frame to frame."""

    stage: str
    locations: np.ndarray
    values: np.ndarray
    colours: np.ndarray  # per ball: its first colour, or -1; the last stage may rename them
    parts: list[tuple[int, tuple[int, ...]]]  # a bin, and the balls that one vector has in it


def trace(design: Design, y: ArrayLike, *, method: str = "auto") -> list[Frame]:
    """Decode, and return a `Frame` for each entry of `Recovery.history`. Meant for small K.

    With `method="paper"`, the parts with two balls after "strong doubletons" are the edges of the
    paper's graph of singleton balls.
    """
    frames: list[Frame] = []

    def watch(history: list[Stage], board: Board, unit: float) -> None:
        balls, parts = board.found(), []
        for bin, (count, known) in enumerate(board.bins[["balls", "parts"]].tolist()):
            members = board.members[bin, :count].tolist()
            for holds in board.parts["holds"][bin, :known].tolist():
                parts.append((bin, tuple(b for i, b in enumerate(members) if holds >> i & 1)))
        colours = np.array([(has & -has).bit_length() - 1 for has in balls["has"].tolist()], int)
        frame = Frame(
            history[-1].stage, balls["location"].copy(), balls["value"] * unit, colours, parts
        )
        frames[len(history) - 1 :] = [frame]  # the decoder starts again if its board overflows

    run(design, y, method, None, watch)
    return frames
