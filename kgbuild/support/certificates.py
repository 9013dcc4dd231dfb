"""The certificates that a download trusts. A network that inspects TLS has its own, which `requests` and pip lack."""

import logging
import os
import re
import ssl
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import certifi

log = logging.getLogger(__name__)

_VARIABLES = ("SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")
# Debian's, Red Hat's, SUSE's and Alpine's. A Python from conda or uv does not look in these.
_SYSTEM_BUNDLES = (
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/ssl/ca-bundle.pem",
    "/etc/ssl/cert.pem",
)
_PEM = re.compile(rb"-----BEGIN CERTIFICATE-----[\w\s+/=]+-----END CERTIFICATE-----")


def write_bundle(file: Path) -> None:
    """One PEM file of certifi's certificates, the system's, and those that the usual variables name."""
    file.write_bytes(b"\n".join(each for each in dict.fromkeys(_certificates()) if _is_whole(each)))


def _certificates() -> Iterator[bytes]:
    paths = ssl.get_default_verify_paths()
    for place in (certifi.where(), paths.openssl_cafile, paths.openssl_capath, *_SYSTEM_BUNDLES):
        yield from _certificates_in(Path(place))
    if os.name == "nt":  # Windows keeps its own in no file.
        for certificate in ssl.create_default_context().get_ca_certs(binary_form=True):
            yield ssl.DER_cert_to_PEM_cert(certificate).encode()
    for variable in filter(os.environ.get, _VARIABLES):
        places = filter(None, os.environ[variable].split(os.pathsep))
        found = [each for place in places for each in _certificates_in(Path(place).expanduser())]
        if not found:
            log.warning(f"{variable} names no certificate in PEM form, so it is not used.")
        yield from found


def _certificates_in(place: Path) -> Iterator[bytes]:
    with suppress(OSError):
        for file in place.iterdir() if place.is_dir() else [place]:
            with suppress(OSError):
                yield from _PEM.findall(file.read_bytes()) if file.is_file() else ()


@cache
def _is_whole(certificate: bytes) -> bool:
    """OpenSSL would refuse the whole bundle for one that is damaged."""
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=certificate.decode())
    except ssl.SSLError:
        return False
    return True
