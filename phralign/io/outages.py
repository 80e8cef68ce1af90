"""Trying a request to a server again, for as long as `--patience` allows."""

import errno
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from phralign.errors import PhralignError, RunError
from phralign.options import Resources

Value = TypeVar("Value")

FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
FIRST_CONTACT_SECONDS = 5.0
"""A server that has never answered is more likely misnamed than out, so it is not waited for with patience."""
_REFUSALS = (FileNotFoundError, FileExistsError, IsADirectoryError, NotADirectoryError, PermissionError)
_patience: ContextVar[float] = ContextVar("patience", default=Resources.patience)
_stopped: ContextVar[threading.Event | None] = ContextVar("stopped", default=None)

logger = logging.getLogger("phralign")


@contextmanager
def patient(seconds: float, stopped: threading.Event | None = None) -> Iterator[None]:
    """Sets how long this thread waits out an outage.

    A run that is under way also gives the event that ends it. Its servers have all answered before, to the driver.
    """
    outer_patience, outer_stopped = _patience.set(seconds), _stopped.set(stopped)
    try:
        yield
    finally:
        _patience.reset(outer_patience)
        _stopped.reset(outer_stopped)


def patience() -> float:
    return _patience.get()


def is_outage(error: BaseException) -> bool:
    """Whether trying again may help. Each storage library has errors of its own, so only refusals can be listed."""
    import ftplib
    import zipfile

    # fsspec reports every failed web request as a missing file, with the real failure as the cause.
    if isinstance(error, FileNotFoundError) and (cause := error.__cause__):
        is_failure = isinstance(cause, TimeoutError | ConnectionError | ftplib.error_temp)
        return (is_failure or type(cause).__module__.startswith("aiohttp")) and is_outage(cause)
    if isinstance(status := getattr(error, "status", None), int) and 400 <= status < 500:
        return status in (408, 429)
    if getattr(error, "errno", None) in (*FULL, errno.EINVAL):
        return False
    lasting = (PhralignError, NotImplementedError, ftplib.error_perm, zipfile.BadZipFile, *_REFUSALS)
    return not isinstance(error, lasting)


def retried(request: Callable[[], Value], server: str, has_answered: bool) -> Value:
    """The request's result, or its last error. `server` is the name for a warning."""
    stopped, began, pause, has_warned = _stopped.get(), time.monotonic(), 0.2, False
    seconds = patience() if has_answered or stopped else min(patience(), FIRST_CONTACT_SECONDS)
    while True:
        try:
            return request()
        except Exception as error:
            waited = time.monotonic() - began
            if waited >= seconds or not is_outage(error):
                raise
            if waited > FIRST_CONTACT_SECONDS and not has_warned:
                logger.warning("%s does not answer; trying again for up to %g s", server, seconds)
                has_warned = True
        if (stopped or threading.Event()).wait(min(pause, seconds - waited)):
            raise RunError("the run was stopped", "Run the same command again")
        pause = min(2 * pause, 10)
