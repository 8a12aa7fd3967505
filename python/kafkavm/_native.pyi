from collections.abc import Callable, Iterable, Iterator, Mapping
from os import PathLike
from typing import Any, Literal, Self, final

from ._reports import Declaration

__all__ = ["VM", "Handle", "__version__"]
__version__: str

@final
class VM:
    """A virtual machine. Its options are the flags of `kafkavm run`: `max_heap="64M"`."""

    def __new__(cls, **options: str | int | bool) -> Self: ...
    def register(self, name: str, type: str, function: Callable[..., object]) -> None:
        """Offers the program a function, whose type is such as "(int, string)->bool"."""

    def register_class(
        self,
        python_class: type,
        *,
        name: str | None = None,
        methods: Mapping[str, str] | None = None,
        properties: Mapping[str, str] | None = None,
        writable: Iterable[str] | None = None,
    ) -> None:
        """Offers the program a class. Each method and property comes with its type."""

    def declare_entry(self, name: str) -> None:
        """Declares a name that the host will use. All that none reaches is proved."""

    def allow_file_imports(self) -> None:
        """Lets the program import any file, as the command does."""

    def set_arguments(self, arguments: Iterable[str]) -> None:
        """Sets what `args()` gives."""

    def set_input(self, text: str | bytes) -> None:
        """Sets what `input()` reads."""

    def load(
        self,
        source: str | bytes,
        name: str = "<string>",
        format: Literal["kf", "kfc", "grift", "kbc"] = "kf",
    ) -> None:
        """Loads the program, without running it."""

    def load_file(self, path: str | PathLike[str]) -> None:
        """Loads the program, in the format that the extension names."""

    def load_more(self, source: str | bytes, name: str) -> None:
        """Adds a module, or a new version of the file with this name."""

    def eval(self, source: str | bytes, name: str = "<snippet>") -> Any:
        """Adds a snippet, runs it, and gives its value."""

    def run(self) -> None:
        """Runs the program's statements. They print to `sys.stdout`."""

    def call(self, name: str, /, *arguments: object) -> Any:
        """Calls a top-level function."""

    def function(self, name: str) -> Handle: ...
    def construct(self, name: str, /, *fields: object) -> Any:
        """Makes an object, or a case of an enum such as "Shape.Circle"."""

    def array(self, element: str, items: Iterable[object]) -> Handle:
        """Makes an array whose elements have this type."""

    def collection(self, type: str, items: Iterable[object]) -> Handle:
        """Makes a "List<int>" or a "Set<int>", or from a dict a "Map<string, int>"."""

    def __getitem__(self, name: str, /) -> Any:
        """Reads a global."""

    def __setitem__(self, name: str, value: object, /) -> None: ...
    def declarations(self) -> list[Declaration]: ...
    def set_fuel(self, fuel: int) -> None:
        """Limits the next run, call or snippet."""

    @property
    def fuel_left(self) -> int | None: ...
    @property
    def heap_bytes(self) -> int: ...
    def collect(self) -> None: ...
    def collect_step(self, seconds: float) -> bool:
        """Collects for about this long, and says whether there is more to do."""

    def interrupt(self) -> None:
        """Stops the current run or call, or else the next, from any thread."""

    def close(self) -> None:
        """Frees the VM now, even if its own functions refer to it."""

    def __enter__(self) -> Self: ...
    def __exit__(self, *exception: object) -> None: ...

@final
class Handle:
    """An array, a function or an object in a VM. Its fields and methods are attributes."""

    def __call__(self, *arguments: object) -> Any: ...
    def __getattr__(self, name: str, /) -> Any: ...
    def __setattr__(self, name: str, value: object, /) -> None: ...
    def __len__(self) -> int: ...
    def __bool__(self) -> bool: ...
    def __getitem__(self, index: object, /) -> Any: ...
    def __setitem__(self, index: object, item: object, /) -> None: ...
    def __iter__(self) -> Iterator[Any]:
        """The items of an array, list or set, a map's pairs, or a case's parts."""

    def __eq__(self, other: object, /) -> bool: ...
    @property
    def __type_name__(self) -> str:
        """An object's class, a function's type, or "array"."""
