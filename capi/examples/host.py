"""A Python host, through ctypes: python3 host.py [PATH/TO/libkafkavm.so]

It offers a function, calls the program, and carries on after a blamed cast.
"""

import ctypes as c
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

PROGRAM = b"""\
class Item {
    name: string
    count: int
    cost(): int { price(this.name) * this.count }
}

fn total(items: [Item]): int {
    let sum = 0;
    for i in 0..len(items) { sum += items[i].cost(); }
    sum
}
"""
MENU = {b"tea": 3, b"cake": 5}
KAFKAVM_SOURCE = 0
KAFKAVM_INT = 2


class Value(c.Structure):
    # ctypes cannot pass a union by value. Its integer is passed in the same way.
    _fields_ = (("kind", c.c_uint32), ("reserved", c.c_uint32), ("integer", c.c_int64))


class Position(c.Structure):
    _fields_ = (("file", c.c_char_p), ("line", c.c_uint32), ("column", c.c_uint32))


class Error(c.Structure):
    # The fields that follow these are not needed here.
    _fields_ = (
        ("status", c.c_int),
        ("message", c.c_char_p),
        ("message_length", c.c_size_t),
        ("report", c.c_char_p),
        ("position", Position),
        ("blame", Position),
        ("blames_context", c.c_bool),
    )


HostFunction = c.CFUNCTYPE(
    c.c_int, c.c_void_p, c.c_void_p, c.POINTER(Value), c.c_size_t, c.POINTER(Value)
)


class VmError(Exception):
    pass


class Vm:
    def __init__(self, path: str) -> None:
        self.library = c.CDLL(path)
        self.library.kafkavm_new.restype = c.c_void_p
        self.library.kafkavm_last_error.restype = c.POINTER(Error)
        self.library.kafkavm_status_name.restype = c.c_char_p
        self.vm = c.c_void_p(self.library.kafkavm_new())
        # ctypes frees a callback once nothing in Python refers to it.
        self.callbacks: list[object] = []

    def close(self) -> None:
        self.library.kafkavm_free(self.vm)

    def do(self, name: str, *arguments: object) -> None:
        """Calls kafkavm_NAME, and raises its error."""
        status = self.library[f"kafkavm_{name}"](self.vm, *arguments)
        if status:
            error = self.library.kafkavm_last_error(self.vm).contents
            code, at = self.library.kafkavm_status_name(status).decode(), error.blame
            if not at.file:
                raise VmError(f"{code}: {error.message.decode()}")
            side = "context" if error.blames_context else "value"
            place = f"{at.file.decode()}:{at.line}:{at.column}"
            raise VmError(f"{code}: blame {place} ({side})")

    @contextmanager
    def scope(self) -> Iterator[Callable[..., Value]]:
        """Gives a way to call what makes a value, and then releases those values."""
        made: list[Value] = []

        def make(name: str, *arguments: object) -> Value:
            made.append(Value())
            self.do(name, *arguments, c.byref(made[-1]))
            return made[-1]

        try:
            yield make
        finally:
            for value in made:
                self.do("release", value)

    def read(self, string: Value) -> bytes:
        start, length = c.c_void_p(), c.c_size_t()
        self.do("string_bytes", string, c.byref(start), c.byref(length))
        return c.string_at(start, length.value)

    def register(self, name: bytes, ty: bytes, function: Callable[..., Value]) -> None:
        def call(_vm: int, _data: int, arguments: Any, count: int, result: Any) -> int:
            # An exception cannot cross the library, so it becomes the VM's error.
            try:
                result[0] = function(*arguments[:count])
            except BaseException as error:  # noqa: BLE001
                return int(self.library.kafkavm_fail(self.vm, str(error).encode()))
            return 0

        self.callbacks.append(HostFunction(call))
        self.do("register", name, ty, self.callbacks[-1], None)


def integer(number: int) -> Value:
    return Value(KAFKAVM_INT, 0, number)


def counted(*values: Value) -> tuple[object, c.c_size_t]:
    return (Value * len(values))(*values), c.c_size_t(len(values))


def bill(vm: Vm, order: dict[bytes, int] | int) -> int:
    with vm.scope() as make:
        if isinstance(order, int):
            argument = integer(order)
        else:
            items = []
            for name, count in order.items():
                string = make("new_string", name, c.c_size_t(len(name)))
                fields = counted(string, integer(count))
                items.append(make("construct", b"Item", *fields))
            argument = make("new_array", b"Item", *counted(*items))
        total = make("function", b"total")
        return int(make("call", total, *counted(argument)).integer)


def main() -> None:
    with closing(Vm(sys.argv[1] if sys.argv[1:] else "libkafkavm.so.0")) as vm:

        def price(name: Value) -> Value:
            if vm.read(name) not in MENU:
                raise LookupError("that is not for sale")
            return integer(MENU[vm.read(name)])

        vm.do("set_option", b"fuel", b"1000000")
        vm.register(b"price", b"(string)->int", price)
        vm.do("load", KAFKAVM_SOURCE, b"shop.kf", PROGRAM, c.c_size_t(len(PROGRAM)))
        # The last is a mistake. The host is untyped code, so the boundary catches it.
        for order in ({b"tea": 2, b"cake": 1}, {b"tea": 1, b"soup": 1}, 7):
            try:
                print(f"total: {bill(vm, order)}")
            except VmError as error:
                print(error)


if __name__ == "__main__":
    main()
