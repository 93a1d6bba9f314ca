"""Downloads, with a cache, time-outs and retries."""

import hashlib
import os
import tempfile
import time
import urllib.request
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import urlsplit

import platformdirs
import urllib3

from proxmcmc_rt.data import limits
from proxmcmc_rt.errors import InputError

FRESH_SECONDS = 3600.0
SILENCE_SECONDS = 15.0
TOTAL_SECONDS = 900.0
PAUSES = (0.5, 1.5)
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


class _Unreachable(Exception):
    """A failure that may pass."""


def public_name(url: str) -> str:
    """Drop the password and the query, which may be secret, from a URL that will be shown."""
    scheme, _, rest = url.split("?")[0].partition("://")
    host, slash, path = rest.partition("/")
    return f"{scheme}://{host.rpartition('@')[2]}{slash}{path}"


def download(url: str, notes: list[str]) -> bytes:
    """Fetch a URL, unless the cache has a fresh copy. An old copy serves when offline."""
    folder = os.environ.get("PROXMCMC_RT_CACHE") or platformdirs.user_cache_dir("proxmcmc-rt")
    copy = Path(folder, "downloads", hashlib.sha256(url.encode(errors="replace")).hexdigest())
    saved = copy.stat().st_mtime if os.access(copy, os.R_OK) else None
    when = f"{datetime.fromtimestamp(saved or 0, UTC):%Y-%m-%d %H:%M} UTC"
    if saved is not None and 0 <= time.time() - saved < FRESH_SECONDS:
        notes.append(f"Used the copy in the cache, downloaded on {when}.")
        return copy.read_bytes()
    try:
        content = _fetch_with_retries(url)
    except _Unreachable as error:
        problem = f"Cannot download {public_name(url)} ({error})"
        if saved is None:
            raise InputError(
                f"{problem}, and the cache has no copy. You may be offline: check the network "
                "connection, or download the file elsewhere and give its path."
            ) from error
        notes.append(f"{problem}. Used the cached copy of {when}, which may be out of date.")
        return copy.read_bytes()
    try:
        _store(copy, content)
    except OSError as error:
        notes.append(f"The download could not be cached: {error.strerror}.")
    return content


def _store(copy: Path, content: bytes) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=copy.parent) as scratch:
        partial = Path(scratch, copy.name)
        partial.write_bytes(content)
        partial.replace(copy)


def _fetch_with_retries(url: str) -> bytes:
    for pause in PAUSES:
        try:
            return _fetch(url)
        except _Unreachable:
            time.sleep(pause)
    return _fetch(url)


def _pool(url: str) -> urllib3.PoolManager:
    parts = urlsplit(url)
    proxy = urllib.request.getproxies().get(parts.scheme)
    host = parts.hostname or ""
    if proxy and host not in ("localhost", "127.0.0.1") and not urllib.request.proxy_bypass(host):
        return urllib3.ProxyManager(proxy)
    return urllib3.PoolManager()


def _fetch(url: str) -> bytes:
    name = public_name(url)
    only_redirects = urllib3.Retry(
        connect=0, read=0, other=0, redirect=5, respect_retry_after_header=False
    )
    try:
        with (
            _pool(url) as pool,
            pool.request(
                "GET", url, preload_content=False, timeout=SILENCE_SECONDS, retries=only_redirects
            ) as response,
        ):
            return _body(response, name)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{name} is not a valid http or https address. Check it.") from error
    except (urllib3.exceptions.HTTPError, OSError) as error:
        raise _Unreachable(_cause(getattr(error, "reason", error))) from error


def _cause(error: object) -> str:
    kinds = urllib3.exceptions
    for kind, cause in (
        (kinds.NewConnectionError, "no connection"),
        (kinds.TimeoutError, "timed out"),
        (kinds.SSLError, "the secure connection failed"),
        (kinds.ProxyError, "the proxy failed"),
        (kinds.ResponseError, "too many redirects"),
    ):
        if isinstance(error, kind):
            return cause
    return "the connection broke"


def _body(response: urllib3.BaseHTTPResponse, name: str) -> bytes:
    if response.status in _PASSING_STATUSES:
        raise _Unreachable(f"HTTP status {response.status}")
    if response.status != 200:
        raise InputError(f"{name} answered with HTTP status {response.status}. Check the address.")
    limits.check_bytes(response.length_remaining or 0, name)
    deadline = time.monotonic() + TOTAL_SECONDS
    content = bytearray()
    while chunk := response.read1(1 << 20):
        content += chunk
        limits.check_bytes(len(content), name)
        if time.monotonic() > deadline:
            raise _Unreachable("timed out")
    if content[:100].lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise InputError(f"{name} is a web page. Give the address of the raw data file.")
    return bytes(content)
