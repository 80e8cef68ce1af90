"""fsspec's file systems, set up for long runs. All that phralign changes about them is here."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from phralign.errors import InputError
from phralign.io.outages import is_outage, patience, retried

Value = TypeVar("Value")

SERVER = re.compile(r"([a-zA-Z][a-zA-Z0-9+.-]+)://[^/]*")
CHAIN = "::"
"""Joins a path in an archive to the archive's own location, as in `zip://a.txt::s3://bucket/a.zip`."""
_REQUESTS = "cat_file checksum exists info isdir isfile makedirs mv pipe_file put_file rm rm_file".split()  # noqa: SIM905
_answered: set[str] = set()


def is_remote(location: str) -> bool:
    """Whether the bytes come from a server, as those of an archive on this machine do not."""
    server = SERVER.match(location.rpartition(CHAIN)[2])
    return server is not None and server[1] not in ("file", "local")


class FileSystem:
    """Stands for a URL's fsspec file system. Its listings are fresh, and its requests outlast an outage.

    `file` is the URL's name for messages.
    """

    def __init__(self, url: str, file: str) -> None:
        self._url, self._file, self._system = url, file, None
        self._server = server[0] if (server := SERVER.match(url.rpartition(CHAIN)[2])) else ""
        self._retried(self.connected)
        first, chain, archive = url.partition(CHAIN)
        has_host = "host" in self.connected()._get_kwargs_from_urls(first)
        self._start = server[0] if has_host and (server := SERVER.match(first)) else ""
        self._end = chain + archive
        if self._start and "?" in first:  # fsspec takes this wildcard for the start of a query.
            self.path = first.removeprefix(self._start)

    def connected(self) -> Any:
        """The fsspec file system itself."""
        import fsspec

        if self._system is None:
            try:
                system, self.path = fsspec.core.url_to_fs(self._url, **_settings(self._url))
            except ImportError as error:
                fix = "Install phralign[s3]" if self._server.startswith("s3") else str(error).rstrip(".")
                raise InputError("this kind of URL needs another package", fix, self._file) from error
            except ValueError as error:
                raise InputError(f"this URL cannot be used ({error})", "Check its spelling", self._file) from error
            system.invalidate_cache()
            self._system = system
        return self._system

    def request(self, action: Callable[[Any], Value]) -> Value:
        """Do `action` with the fsspec file system, and after an outage again, on a new connection."""

        def attempt() -> Value:
            try:
                return action(self.connected())
            except Exception as error:
                if is_outage(error):
                    self._system = None
                raise

        result = self._retried(attempt)
        _answered.add(self._server)
        return result

    def ls(self, path: str, detail: bool) -> Any:
        def listed(system: Any) -> Any:
            entries = system.ls(path, detail=detail)
            # fsspec's FTP gives a refused listing as an empty one, but does not cache it.
            if not entries and system.protocol == "ftp" and system._strip_protocol(path) not in system.dircache:
                raise PermissionError("the server does not list this folder")
            return entries

        return self.request(listed)

    def unstrip_protocol(self, path: str) -> str:
        """The URL of another path on this file system. fsspec's own lacks the host, the login and the archive."""
        url = f"{self._start}/{path.lstrip('/')}" if self._start else self.connected().unstrip_protocol(path)
        return url + self._end

    def __getattr__(self, name: str) -> Any:
        return partial(self._call, name) if name in _REQUESTS else getattr(self.connected(), name)

    def _call(self, name: str, /, *arguments: object, **named: object) -> Any:
        return self.request(lambda system: getattr(system, name)(*arguments, **named))

    def _retried(self, action: Callable[[], Value]) -> Value:
        return retried(action, self._file, self._server in _answered) if is_remote(self._url) else action()


def _settings(url: str) -> dict[str, Any]:
    """Options for each protocol in the URL. The user's own fsspec configuration goes before them."""
    from fsspec.config import conf

    settings: dict[str, Any] = {}
    for protocol in (server[1] for link in url.split(CHAIN) if (server := SERVER.match(link))):
        if protocol in ("s3", "s3a"):
            settings[protocol] = {"use_listings_cache": False}
        elif protocol in ("http", "https"):
            from aiohttp import ClientTimeout

            # By default aiohttp ignores proxies, and ends a read after 300 s however well it is going.
            silence = max(patience() / 2, 1)
            client = {"trust_env": True, "timeout": ClientTimeout(sock_connect=min(silence, 30), sock_read=silence)}
            for name in ("http", "https"):
                client |= conf.get(name, {}).get("client_kwargs", {})
            settings[protocol] = {"client_kwargs": client}
    return settings
