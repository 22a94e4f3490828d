"""What a `Machine` needs of an emulator. Unicorn is quick and at hand, and QEMU has Helium."""

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple, Protocol

PAGE = 4096
UNSET = b"\xa5"  # RAM is not zero at power-on, so code that counts on it must show

READ_UNMAPPED, WROTE_UNMAPPED = "read from unmapped address", "wrote to unmapped address"
WROTE_FLASH, JUMPED, UNALIGNED = "wrote to flash at", "jumped to", "made an unaligned access"


class Stop(NamedTuple):
    result: int
    pc: int
    sp: int
    fault: str = ""  # what the function did instead of returning


class Engine(Protocol):
    """It charges what it runs to a `Meter`, and stops when the allowance there is spent."""

    REGIONS: ClassVar[tuple[int, ...]]  # of 256 MB each, that may take the stack and the buffers

    def map(
        self, address: int, content: bytes, writable: bool = True, executable: bool = False
    ) -> None:
        """Whole pages."""

    def read(self, address: int, size: int) -> bytes: ...

    def write(self, address: int, content: bytes) -> None: ...

    def intercept(self, function: int, note: Callable[["Engine", int], None]) -> None:
        """`note` gets the second argument at each call of a function that does nothing."""

    def run(self, function: int, arguments: Sequence[int]) -> Stop: ...

    def stack_bytes(self) -> int: ...


def whole_pages(size: int) -> int:
    return -(-size // PAGE) * PAGE
