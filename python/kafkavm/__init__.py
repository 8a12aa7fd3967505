"""Runs gradually typed programs, and calls them from Python.

>>> import kafkavm
>>> vm = kafkavm.VM()
>>> vm.register("twice", "(int)->int", lambda n: 2 * n)
>>> vm.load("fn next(n: int): int { twice(n) + 1 }")
>>> vm.call("next", 20)
41
"""

from ._native import VM, Handle, __version__
from ._reports import (
    Blame,
    Call,
    CastError,
    Declaration,
    Error,
    ExhaustedError,
    Interrupted,
    LoadError,
    Position,
    UsageError,
)

__all__ = [
    "VM",
    "Blame",
    "Call",
    "CastError",
    "Declaration",
    "Error",
    "ExhaustedError",
    "Handle",
    "Interrupted",
    "LoadError",
    "Position",
    "UsageError",
    "__version__",
]
