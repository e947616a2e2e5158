import select
import socket
import socketserver
import ssl
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import httpx

from support.tls import CERTIFICATE


@contextmanager
def _running(server):
    with server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


@contextmanager
def faulty_proxy(target, fault=lambda *_: None, refusal=lambda *_: None, tls=False):
    """Pass requests to the real Label Studio, whichever host they name. `fault(method, path)` gives a status to
    answer with after the work is done, a float of seconds to be slow by, or None. `refusal(method, path)` gives a
    status and headers to answer with instead of doing the work, or None."""

    class Forward(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            path = urlsplit(self.path)._replace(scheme="", netloc="").geturl()
            if refused := refusal(self.command, path):
                return self.answer(*refused)
            headers = {name: self.headers[name] for name in ("Authorization", "Content-Type") if name in self.headers}
            response = httpx.request(
                self.command, target + path, content=body, headers=headers, timeout=60, trust_env=False
            )
            trouble = fault(self.command, path)
            if isinstance(trouble, float):
                time.sleep(trouble)
            if isinstance(trouble, int):
                return self.answer(trouble, {})
            kept = {name: response.headers[name] for name in ("Content-Type", "Location") if name in response.headers}
            return self.answer(response.status_code, kept, response.content)

        def answer(self, status, headers, content=b"<html>trouble</html>"):
            self.send_response(status)
            for name, value in (headers | {"Content-Length": len(content)}).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PATCH = do_DELETE = forward

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Forward)
    if tls:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        CERTIFICATE.configure_cert(context)
        server.socket = context.wrap_socket(server.socket, server_side=True)
    with _running(server) as address:
        yield f"http{'s' * tls}://{address}"


@contextmanager
def socks_proxy(port):
    """A SOCKS 5 proxy that connects every client to this port on loopback, whatever it asks for."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            for reply in (b"\x05\x00", b"\x05\x00\x00\x01" + bytes(6)):
                self.request.recv(512)
                self.request.sendall(reply)
            with socket.create_connection(("127.0.0.1", port)) as server:
                other = {server: self.request, self.request: server}
                while ready := select.select(list(other), [], [], 60)[0]:
                    if not (data := ready[0].recv(65536)):
                        break
                    other[ready[0]].sendall(data)

    with _running(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay)) as address:
        yield address
