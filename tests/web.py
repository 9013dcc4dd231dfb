"""A web server on loopback that serves a folder, after any faults that a test has lined up."""

import ssl
import subprocess
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

NETWORK_VARIABLES = ("KGBUILD_OFFLINE", "KGBUILD_MIRROR", "SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE")


class _Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append((self.path, self.headers["Authorization"] or self.headers["Proxy-Authorization"]))
        self.path = self.path.removeprefix(self.server.url)  # As a proxy is asked.
        match self.server.faults.pop(0) if self.server.faults else None:
            case None:
                super().do_GET()
            case "hang up":
                pass
            case "cut short":
                self._answer(200, {"Content-Length": "99"})
            case status, headers:
                self._answer(status, headers)

    def do_CONNECT(self):
        self._answer(407, {})

    def _answer(self, status, headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def serving(folder, certificate=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Handler, directory=folder)) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, certificate.with_suffix(".key"))
            server.socket = context.wrap_socket(server.socket, server_side=True)
        server.url = f"{'https' if certificate else 'http'}://127.0.0.1:{server.server_port}"
        server.faults, server.asked = [], []
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server
        finally:
            server.shutdown()


def write_certificate(folder):
    folder.mkdir()
    options = "-x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=hospital"
    files = "-addext subjectAltName=IP:127.0.0.1 -keyout root.key -out root.pem"
    subprocess.run(["openssl", "req", *options.split(), *files.split()], cwd=folder, check=True, capture_output=True)
    return folder / "root.pem"


def plain_network(monkeypatch):
    """Online, with none of the developer's proxies, mirrors or certificates."""
    for name in (*NETWORK_VARIABLES, "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
