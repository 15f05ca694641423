"""Copies objects between the filter and its worker."""

import io
import pickle
import socket
import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from ptcbf_ros.background.base import Lent, Resident

_LARGE = 1 << 16  # Bytes. A larger array is sent from where it lies, without the interpreter lock.
_COUNT = struct.Struct("Q")


class Parcel(NamedTuple):
    data: bytes
    symbols: bytes
    """CasADi's expressions, which have to be written together to keep sharing their symbols."""
    buffers: Sequence[Any]


class Packer(pickle.Pickler):
    """Packs one value. An object whose id is in `names` is replaced by its name."""

    def __init__(self, names: Mapping[int, int]) -> None:
        self._file = io.BytesIO()
        self._buffers: list[memoryview] = []
        self._symbols: list[ca.SX] = []
        self._names = names
        super().__init__(self._file, protocol=5, buffer_callback=self._keeps_inside)

    def pack(self, value: Any) -> Parcel:
        self.dump(value)
        return self._parcel()

    def persistent_id(self, value: Any) -> Any:
        if type(value) is ca.SX:
            self._symbols.append(value)
            return -len(self._symbols)
        return self._names.get(id(value))

    def _keeps_inside(self, buffer: pickle.PickleBuffer) -> bool:
        raw = buffer.raw()
        if raw.nbytes > _LARGE:
            self._buffers.append(raw)
        return raw.nbytes <= _LARGE

    def _parcel(self) -> Parcel:
        serialiser = ca.StringSerializer()
        if self._symbols:
            serialiser.pack(self._symbols)
        symbols = serialiser.encode().encode() if self._symbols else b""
        return Parcel(self._file.getvalue(), symbols, self._buffers)


class JobPacker(Packer):
    """Packs a job, and then the list of what it has borrowed. A resident goes by its id."""

    def __init__(self) -> None:
        super().__init__({})
        self._lent: dict[int, Lent] = {}

    @property
    def lent(self) -> list[Lent]:
        return list(self._lent.values())

    def pack(self, value: Any) -> Parcel:
        self.dump(value)
        self.dump(self.lent)
        return self._parcel()

    def persistent_id(self, value: Any) -> Any:
        if not isinstance(value, Lent):
            return super().persistent_id(value) if type(value) is ca.SX else None
        self._lent[id(value)] = value
        return id(value) if isinstance(value, Resident) else None


class Unpacker(pickle.Unpickler):
    """`load` returns each value of a parcel in turn. `named` has the objects that it names."""

    def __init__(self, parcel: Parcel, named: Mapping[int, Any]) -> None:
        super().__init__(io.BytesIO(parcel.data), buffers=parcel.buffers)
        self._named = named
        self._symbols = []
        if parcel.symbols:
            self._symbols = ca.StringDeserializer(parcel.symbols.decode()).unpack()

    def persistent_load(self, name: int) -> Any:
        return self._symbols[-name - 1] if name < 0 else self._named[name]


class Channel:
    """One end of a socket. Whenever that times out, it calls `on_wait` and tries again."""

    def __init__(self, end: socket.socket, on_wait: Callable[[], None] = lambda: None) -> None:
        self._socket = end
        self._on_wait = on_wait

    def send(self, parcel: Parcel) -> None:
        parts = [parcel.data, parcel.symbols, *parcel.buffers]
        sizes = b"".join(_COUNT.pack(len(part)) for part in parts)
        for part in (_COUNT.pack(len(parts)) + sizes, *parts):
            self._move(self._socket.send, memoryview(part))

    def receive(self) -> Parcel:
        """Return the next parcel. It raises EOFError once the other end has closed."""
        (count,) = _COUNT.unpack(self._read(_COUNT.size))
        sizes = list(_COUNT.iter_unpack(self._read(count * _COUNT.size)))
        data, symbols, *buffers = (self._read(size) for (size,) in sizes)
        return Parcel(data.tobytes(), symbols.tobytes(), buffers)

    def _read(self, size: int) -> memoryview:
        space = np.empty(size, np.uint8).data  # Filling it first would hold the interpreter lock.
        self._move(self._socket.recv_into, space)
        return space

    def _move(self, transfer: Callable[[memoryview], int], left: memoryview) -> None:
        while len(left):
            try:
                count = transfer(left)
            except TimeoutError:
                self._on_wait()
                continue
            if not count:
                raise EOFError
            left = left[count:]
