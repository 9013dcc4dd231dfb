"""Getting a file whose SHA-256 is pinned, from a URL or a folder, on a network that may be closed or unreliable."""

import os
import re
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

import requests
from urllib3.exceptions import ConnectTimeoutError, HTTPError, InvalidHeader
from urllib3.util import Retry

from kgbuild.errors import KgbuildError
from kgbuild.support.certificates import write_bundle
from kgbuild.support.checksums import sha256
from kgbuild.support.environment import is_switched_on

MIRROR_VARIABLE = "KGBUILD_MIRROR"
OFFLINE_VARIABLE = "KGBUILD_OFFLINE"
OFFLINE = "KGBUILD_OFFLINE is set"
UNTRUSTED = (
    "the server's certificate is not trusted. If your network inspects TLS, set SSL_CERT_FILE to its root "
    "certificate, in PEM form"
)
NO_PROXY = "the proxy cannot be reached, or refuses. Check HTTPS_PROXY and HTTP_PROXY, and the login in them"

_ATTEMPTS = 5
_FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 60
_CONNECT_SECONDS, _READ_SECONDS = 10, 60
# The largest pinned file has under 50 MB.
_MOST_BYTES = 500 << 20
_DROPPED = (requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError)


class DownloadError(KgbuildError):
    """`source` has no password. `reason` does not repeat it, and so may go in a manifest."""

    def __init__(self, source: str, reason: str) -> None:
        super().__init__(f"{source}: {reason}")
        self.source, self.reason = source, reason


class _Fault(Exception):
    """`attempts` is how many it is worth in all, and `pause` the wait that the server asks for."""

    def __init__(self, reason: str, *, attempts: int = 1, pause: float = 0, absent: bool = False) -> None:
        super().__init__(reason)
        self.attempts, self.pause, self.absent = attempts, pause, absent


def is_offline() -> bool:
    return is_switched_on(OFFLINE_VARIABLE)


def is_reachable(source: str) -> bool:
    """A folder can be read even offline."""
    return not (_is_remote(source) and is_offline())


def without_login(text: str) -> str:
    """A URL, or text that quotes some, without any password or signed query.

    >>> without_login("https://ada:p@ss/w@example.org/a.jar?token=1")
    'https://example.org/a.jar'
    """
    return re.sub(r"\?\S*", "", re.sub(r"(?<=//).*@|^[^/\\]*:(?![/\\]).*@", "", text, flags=re.DOTALL))


@contextmanager
def downloader() -> Iterator["Downloader"]:
    with tempfile.TemporaryDirectory(prefix="kgbuild-") as scratch, requests.Session() as session:
        yield Downloader(session, Path(scratch))


class Downloader:
    """Threads may share one. A file that it leaves at `draft` without raising has the pinned checksum."""

    def __init__(self, session: requests.Session, scratch: Path) -> None:
        self._session, self._bundle = session, scratch / "certificates.pem"
        self._writing_bundle, self._given_up = threading.Lock(), threading.Event()

    def certificates(self) -> Path:
        with self._writing_bundle:
            if not self._bundle.exists():
                write_bundle(self._bundle)
        return self._bundle

    def give_up(self) -> None:
        """End the waits of other threads, which would hold up an error or a Ctrl-C."""
        self._given_up.set()

    def from_mirror(self, draft: Path, checksum: str) -> bool:
        """Whether the user's mirror had a file of this name."""
        mirror = os.environ.get(MIRROR_VARIABLE, "").strip()
        if not mirror or not is_reachable(mirror):
            return False
        try:
            self._get(mirror, draft.name, draft, checksum)
        except _Fault as fault:
            if fault.absent:
                return False
            reason = f"{fault}. Mend the mirror that KGBUILD_MIRROR names, or unset that"
            raise DownloadError(without_login(_joined(mirror, draft.name)), reason) from None
        return True

    def get(self, source: str, path: str, draft: Path, checksum: str) -> None:
        """`path` is under `source`, which is a folder or a URL."""
        try:
            self._get(source, path, draft, checksum)
        except _Fault as fault:
            raise DownloadError(without_login(_joined(source, path)), str(fault)) from None

    def _get(self, source: str, path: str, draft: Path, checksum: str) -> None:
        if not is_reachable(source):
            raise _Fault(OFFLINE)
        if _is_remote(source):
            self._request_patiently(_joined(source, path), draft)
        else:
            _copy(_folder(source), path, draft)
        if sha256(draft) != checksum:
            with draft.open("rb") as file:
                is_page = file.read(100).lstrip().startswith(b"<")
            draft.unlink()
            page = "a web page came instead, perhaps a proxy's or a login page"
            raise _Fault(page if is_page else "the file is corrupt, as its SHA-256 is not the pinned one")

    def _request_patiently(self, url: str, draft: Path) -> None:
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                return self._request(url, draft)
            except _Fault as fault:
                pause = max(fault.pause, _FIRST_PAUSE_SECONDS * 2 ** (attempt - 1))
                if attempt >= fault.attempts or self._pause(pause):
                    raise

    def _pause(self, seconds: float) -> bool:
        """Whether `give_up` ended the wait."""
        return self._given_up.wait(seconds)

    def _request(self, url: str, draft: Path) -> None:
        # Even a plain URL may redirect to TLS.
        verify, timeout = str(self.certificates()), (_CONNECT_SECONDS, _READ_SECONDS)
        try:
            with self._session.get(url, timeout=timeout, verify=verify, stream=True) as response:
                if not response.ok:
                    raise _refusal(response)
                with draft.open("wb") as file:
                    for piece in response.iter_content(1 << 20):
                        file.write(piece)
                        if file.tell() > _MOST_BYTES:
                            raise _Fault(f"the server sent over {_MOST_BYTES >> 20} MB")
        except (requests.RequestException, HTTPError, ValueError) as error:
            raise _failure(error) from None


def _is_remote(source: str) -> bool:
    return "://" in source and not source.casefold().startswith("file:")


def _joined(source: str, path: str) -> str:
    if not _is_remote(source):
        return f"{source.rstrip('/')}/{path}"
    base, mark, query = source.partition("?")
    return f"{base.rstrip('/')}/{quote(path)}{mark}{query}"


def _folder(source: str) -> Path:
    if not source.casefold().startswith("file:"):
        return Path(source).expanduser()
    parts = urlsplit(source)
    share = "" if parts.netloc in ("", "localhost") else f"//{parts.netloc}"
    return Path(url2pathname(share + parts.path))


def _copy(folder: Path, path: str, draft: Path) -> None:
    try:
        if not folder.is_dir():
            raise _Fault("there is no such folder, and a URL would start with https://")
        original = (folder / path).open("rb")
    except OSError as error:
        raise _Fault(str(error.strerror).lower(), absent=isinstance(error, FileNotFoundError)) from None
    with original, draft.open("wb") as copy:
        shutil.copyfileobj(original, copy)


def _refusal(response: requests.Response) -> _Fault:
    status = response.status_code
    if status == requests.codes.proxy_authentication_required:
        return _Fault(NO_PROXY)
    if status not in (408, 429) and status < 500:
        why = ", so a login is wrong or missing, or a proxy blocks it" if status in (401, 403) else ""
        return _Fault(f"HTTP {status}{why}", absent=status in (404, 410))
    pause = 0.0
    with suppress(InvalidHeader, ValueError, OverflowError):
        pause = Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    if pause > _LONGEST_PAUSE_SECONDS:
        return _Fault(f"HTTP {status}, and the server asks for a wait of over {_LONGEST_PAUSE_SECONDS} seconds")
    return _Fault(f"HTTP {status}, {_ATTEMPTS} times", attempts=_ATTEMPTS, pause=pause)


def _failure(error: Exception) -> _Fault:
    """The libraries' own words are not passed on, as they can quote a URL with its password."""
    said = str(error)
    if re.search("CERTIFICATE_VERIFY_FAILED|CertificateError", said):
        return _Fault(UNTRUSTED)
    if isinstance(error, requests.exceptions.ProxyError | requests.exceptions.InvalidProxyURL):
        busy = re.search(r"Tunnel connection failed: (429|5)|RemoteDisconnected|ConnectionReset", said)
        return _Fault(NO_PROXY, attempts=_ATTEMPTS if busy else 1)
    if isinstance(error, requests.exceptions.SSLError) and "EOF" not in said:
        return _Fault("the server, or a proxy before it, does not speak TLS as expected")
    if isinstance(getattr(error.args[0] if error.args else None, "reason", None), ConnectTimeoutError):
        # Most often there is no network, and more attempts would only delay saying so.
        return _Fault("the server cannot be reached", attempts=2)
    if isinstance(error, _DROPPED):
        return _Fault(f"the connection was lost, {_ATTEMPTS} times", attempts=_ATTEMPTS)
    return _Fault(f"the request failed ({type(error).__name__})")
