"""One call to Label Studio, which may take several requests: for a token, after a redirect, or after a pause."""

import logging
import threading
import time
from collections.abc import Generator
from contextlib import suppress
from email.utils import parsedate_to_datetime
from http import HTTPStatus

import httpx

from gdr_core import InputError

Requests = Generator[httpx.Request, httpx.Response, httpx.Response]

_MOST_REDIRECTS = 5
# A server that wants us gone for longer than this is reported, and left alone until then.
_PATIENCE_SECONDS = 120
# Where the server does not say. The hosted service allows one import a second.
_FIRST_PAUSE = 1.0
_SHORTEST_PAUSE = 0.1

log = logging.getLogger(__name__)


class StudioError(InputError):
    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


def retry_after(response: httpx.Response) -> float | None:
    """In seconds. A date is read by the server's own clock, since ours may differ."""
    value = response.headers.get("Retry-After", "").strip()
    if value.replace(".", "", 1).isdecimal():
        return float(value)
    with suppress(ValueError):
        now = parsedate_to_datetime(response.headers["Date"]).timestamp() if "Date" in response.headers else time.time()
        return max(0, parsedate_to_datetime(value).timestamp() - now)
    return None


def _origin(url: httpx.URL) -> tuple[str, str, int | None]:
    return url.scheme, url.host, url.port


class Exchange(httpx.Auth):
    """The SDK renews a personal token by our clock, and repeats imports that may have worked. This does neither."""

    requires_request_body = requires_response_body = True

    def __init__(self, url: str, token: str) -> None:
        self._url, self._token = url, token
        self._is_personal = token.count(".") == 2
        self._authorization = None if self._is_personal else f"Token {token}"
        self._secure: httpx.URL | None = None
        self._quiet_until = 0.0
        self.is_stopping = threading.Event()
        """Set to end any wait at once."""

    def auth_flow(self, request: httpx.Request) -> Generator[httpx.Request, httpx.Response, None]:
        for is_renewed in (self._authorization is None, True):
            if is_renewed:
                yield from self._renew(request)
            request.headers["Authorization"] = self._authorization or ""
            response = yield from self._patiently(request)
            if response.status_code != HTTPStatus.UNAUTHORIZED or is_renewed or not self._is_personal:
                return

    def _renew(self, like: httpx.Request) -> Generator[httpx.Request, httpx.Response, None]:
        request = httpx.Request(
            "POST", f"{self._url}/api/token/refresh/", json={"refresh": self._token}, extensions=like.extensions
        )
        response = yield from self._patiently(request)
        if not response.is_success:
            raise httpx.HTTPStatusError("the token was not renewed", request=request, response=response)
        body = response.json()
        self._authorization = f"Bearer {body.get('access') if isinstance(body, dict) else None}"

    def _patiently(self, request: httpx.Request) -> Requests:
        deadline, guess = time.monotonic() + _PATIENCE_SECONDS, _FIRST_PAUSE
        while True:
            self._wait(deadline)
            response = yield from self._following(request)
            is_limited, asked = response.status_code == HTTPStatus.TOO_MANY_REQUESTS, retry_after(response)
            if not is_limited and (asked is None or response.status_code != HTTPStatus.SERVICE_UNAVAILABLE):
                return response
            pause, guess = guess if asked is None else max(asked, _SHORTEST_PAUSE), 2 * guess
            self._quiet_until = time.monotonic() + pause
            if pause > 2 * _FIRST_PAUSE:
                log.info("Label Studio is busy (HTTP %s). Waiting %.0f s.", response.status_code, pause)
            # An import is sent again only if it was plainly turned away, or its tasks could be there twice.
            if request.url.path.rstrip("/").endswith("/import") and not (is_limited and asked is not None):
                return response

    def _wait(self, deadline: float) -> None:
        pause = self._quiet_until - time.monotonic()
        if pause > 0 and (self._quiet_until > deadline or self.is_stopping.wait(pause)):
            until = time.strftime("%H:%M", time.localtime(time.time() + pause))
            raise StudioError(
                f"Label Studio is busy or limits requests, and asks for none until {until}. Try again then."
            )

    def _following(self, request: httpx.Request) -> Requests:
        """Unlike a browser, keep the method, the body and the token; so never leave the host."""
        if self._secure:
            request.url = request.url.copy_with(scheme="https", port=self._secure.port)
        for _ in range(_MOST_REDIRECTS):
            request.headers["Host"] = request.url.netloc.decode()
            response = yield request
            if not response.has_redirect_location:
                return response
            target = request.url.join(response.headers["Location"])
            if (request.url.scheme, target.scheme, target.host) == ("http", "https", request.url.host):
                self._secure = target
                log.warning(
                    "%s redirects to https. Put that in LABEL_STUDIO_URL, to keep the token private.", self._url
                )
            elif _origin(target) != _origin(request.url):
                raise StudioError(
                    f"{self._url} redirects to {target.scheme}://{target.netloc.decode()}. If that is Label Studio, "
                    "set LABEL_STUDIO_URL to it. If it is a sign-in page, have it let requests to /api through."
                )
            request.url = target
        raise StudioError(f"{self._url} redirects in a circle. Check LABEL_STUDIO_URL, and the proxy in front of it.")
