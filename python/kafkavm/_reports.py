"""What a VM reports: errors, and the places and declarations of a program."""

from collections.abc import Sequence
from typing import NamedTuple


class Position(NamedTuple):
    """Lines and columns count from 1."""

    file: str
    line: int
    column: int


class Blame(NamedTuple):
    """The conversion at fault. The side is "value" or "context"."""

    position: Position
    side: str


class Call(NamedTuple):
    function: str
    position: Position


class Declaration(NamedTuple):
    kind: str
    name: str
    type: str
    position: Position


class Error(Exception):
    """A program was refused or stopped. It prints as the command's whole report."""

    code: str = "host"
    message: str = ""
    position: Position | None = None
    blame: Blame | None = None
    trace: Sequence[Call] = ()


class UsageError(Error):
    """The host broke a rule."""


class LoadError(Error):
    """The program was refused: `syntax`, `type`, `limit` or `bytecode`."""


class CastError(Error):
    """A value does not have the type that is needed."""


class ExhaustedError(Error):
    """The program ran out of `stack`, `heap` or `fuel`."""


class Interrupted(Error):
    """`VM.interrupt` was called."""


BY_CODE: dict[str, type[Error]] = {
    "usage": UsageError,
    "cast": CastError,
    "interrupt": Interrupted,
    **dict.fromkeys(["syntax", "type", "limit", "bytecode"], LoadError),
    **dict.fromkeys(["stack", "heap", "fuel"], ExhaustedError),
}
