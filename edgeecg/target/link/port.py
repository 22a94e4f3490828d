"""Opening a serial port or a pyserial URL."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from edgeecg.errors import EdgeEcgError, import_extra
from edgeecg.target.link.frames import PROTOCOL

READ_TIMEOUT_S = 0.05
WRITE_TIMEOUT_S = 5.0


@contextmanager
def open_port(name: str) -> Iterator[Any]:
    serial = import_extra("serial", "device")
    try:
        port = serial.serial_for_url(
            name,
            baudrate=PROTOCOL["BAUD"],
            timeout=READ_TIMEOUT_S,
            write_timeout=None if name.lower().startswith("rfc2217:") else WRITE_TIMEOUT_S,
            exclusive=True,
        )
    except (OSError, ValueError, TypeError, KeyError) as error:  # the last two: malformed URLs
        raise EdgeEcgError(
            f"cannot open the port {name}: {_cause(error)}. {_advice(error)}"
        ) from error
    try:
        yield port
    finally:
        with suppress(OSError):
            port.close()


def _cause(error: Exception) -> str:
    return str(getattr(error.__context__, "strerror", None) or error).rstrip(".")


def _advice(error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code == errno.EACCES:
        return "On Linux, join the dialout group and log in again."
    if code in (errno.EAGAIN, errno.EBUSY):
        return "Close the program that is using it."
    ports = import_extra("serial.tools.list_ports", "device").comports()
    found = ", ".join(sorted(port.device for port in ports)) or "none"
    return f"Give --port a URL such as socket://localhost:5555, or a serial port (found: {found})."
