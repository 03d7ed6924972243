"""Tell which column of a table is which: by its name, or failing that by its place."""

import re
from collections.abc import Sequence

import numpy as np

from ..designs.base import Design

Roles = dict[str, int]  # the column of each role
VALUES = ("y", "real", "imag")
_NAMES = {
    "measurement": "measurement(number|no)?(from1)?",
    "query": "query(number|no)?(from1)?",
    "design": "designid",
    "y": "y",
    "real": "y?re(al)?(part)?(of)?y?",
    "imag": "y?im(ag|aginary)?(part)?(of)?y?",
}
NAME_THEM = "add a header that names the values y, or y_real and y_imag"


def _role(name: str) -> str | None:
    for text in (name, re.split(r"[(\[]", name)[0]):  # with and without a unit: y (mV)
        plain = re.sub(r"[\W_]", "", text.casefold())
        for role, pattern in _NAMES.items():
            if re.fullmatch(pattern, plain):
                return role
    return None


def named(cells: Sequence[str]) -> list[tuple[str, int]]:
    """The roles that these cells name, if they are a header: that is, if one names the values."""
    roles = [(role, i) for i, cell in enumerate(cells[:1000]) if (role := _role(cell))]
    return roles if any(role in VALUES for role, _ in roles) else []


def by_name(cells: Sequence[str], line: int) -> Roles:
    roles: Roles = {}
    for role, i in named(cells):
        if roles.setdefault(role, i) != i:
            raise ValueError(
                f"line {line}: columns {roles[role] + 1} and {i + 1} are both named "
                f"{cells[i].strip()!r}; remove or rename one"
            )
    if "imag" in roles and not {"y", "real"} & set(roles):
        raise ValueError(f"line {line} names imaginary parts but no real ones; add y_real")
    return roles


def is_numbering(values: np.ndarray) -> bool:
    """Whether these are the numbers from 0 or from 1, each once, in any order."""
    ordered = np.sort(values.real)
    return len(values) > 2 and ordered[0] in (0, 1) and bool(np.all(np.diff(ordered) == 1))


def by_place(table: np.ndarray, design: Design) -> Roles:
    """The roles in a table with no header, from its first rows."""
    width, is_complex = table.shape[1], design.dtype.kind == "c"
    whole = [
        bool(np.all(np.nan_to_num(column) == np.nan_to_num(column.real).round()))
        for column in table.T
    ]
    if width == 1:
        return {"y": 0}
    if width == 2 and is_complex and not (whole[0] and np.nan_to_num(table[:, 0]).any()):
        return {"real": 0, "imag": 1}
    if width >= 3 and all(whole[:3]) and 10_000 <= table[0, 2].real <= 99_999:
        schedule = {"measurement": 0, "query": 1, "design": 2}
        if width == 3:
            raise ValueError("the y column is empty; fill in the measurements")
        if width == 4:
            return schedule | {"y": 3}
        if width == 5 and is_complex and not np.nan_to_num(table[:, 3].imag).any():
            return schedule | {"real": 3, "imag": 4}
    raise ValueError(
        f"which of its {width} columns holds the measurements cannot be told; save them alone, "
        f"or in a text file {NAME_THEM}"
    )
