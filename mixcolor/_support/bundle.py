"""Dataclasses of arrays that a kernel receives as one address.

numba would pass a tuple of arrays as a hundred separate numbers, at every call and in every helper.
One address takes a fifth off the time to compile.
"""

from typing import Any, ClassVar

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

from .jit import jit

_WORDS = 11  # the most that numba's description of an array of up to three dimensions takes


class Bundle:
    """The base of such a dataclass. It is frozen, and its fields always have the same types."""

    _numba_type_: ClassVar[Any]
    _pack: ClassVar[Any]

    def __post_init__(self) -> None:
        fields = tuple(vars(self).values())
        kind = type(self)
        if "_pack" not in vars(kind):  # the first instance fixes the types
            layout = numba.typeof(fields)
            kind._numba_type_ = _BundleType(kind.__name__, tuple(vars(self)), layout)
            kind._pack = jit(_pack)
            kind._pack.compile((types.int64[::1], layout))
            kind._pack.disable_compile()
        memory = np.empty(_WORDS * len(fields), np.int64)
        vars(self).update(_memory=memory, _address=kind._pack(memory, fields))


def _pack(memory: np.ndarray, fields: tuple) -> int:
    _store(memory.ctypes.data, fields)  # type: ignore[call-arg]
    return memory.ctypes.data


@intrinsic
def _store(typing: Any, address: Any, fields: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, value = arguments
        builder.store(value, builder.inttoptr(address, value.type.as_pointer()))

    return types.void(address, fields), emit


class _BundleType(types.Type):
    def __init__(self, name: str, names: tuple[str, ...], layout: Any) -> None:
        self.names = names
        self.layout = layout
        super().__init__(name)


register_model(_BundleType)(models.OpaqueModel)


@unbox(_BundleType)
def _unbox(kind: _BundleType, bundle: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(bundle, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, kind: _BundleType, name: str) -> Any:  # type: ignore[override]
        return kind.layout[kind.names.index(name)] if name in kind.names else None


@lower_getattr_generic(_BundleType)
def _load(context: Any, builder: Any, kind: _BundleType, pointer: Any, name: str) -> Any:
    fields = builder.bitcast(pointer, context.get_value_type(kind.layout).as_pointer())
    field = builder.load(cgutils.gep_inbounds(builder, fields, 0, kind.names.index(name)))
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field
