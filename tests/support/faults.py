import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx


@contextmanager
def faulty_proxy(target, fault):
    """Pass requests to the real Label Studio. `fault(method, path)` gives a status to answer with after the
    work is done, a float of seconds to be slow by, or None."""

    class Forward(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            headers = {
                name: value
                for name, value in self.headers.items()
                if name in ("Authorization", "Content-Type", "content-type")
            }
            response = httpx.request(self.command, target + self.path, content=body, headers=headers, timeout=60)
            trouble = fault(self.command, self.path)
            if isinstance(trouble, float):
                time.sleep(trouble)
            self.send_response(trouble if isinstance(trouble, int) else response.status_code)
            self.end_headers()
            self.wfile.write(b"<html>trouble</html>" if isinstance(trouble, int) else response.content)

        do_GET = do_POST = do_PATCH = do_DELETE = forward

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Forward) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
