"""The private Label Studio's settings, with ways to make the one real server act as other deployments do."""

import socket
from datetime import timedelta
from pathlib import Path

from core.settings.base import *  # noqa: F403

# Label Studio's settings read Django's while they load, so these must be in place first.
SENTRY_DSN = ""

from gdr_backend.demo.studio_settings import *  # noqa: E402, F403
from gdr_backend.demo.studio_settings import BASE_DATA_DIR, MIDDLEWARE  # noqa: E402

# As on Compose's network, where these are the backend. No name server is asked.
_NAMES = {"backend": "127.0.0.1", "backend.internal": "127.0.0.1"}
_addresses, _address = socket.getaddrinfo, socket.gethostbyname
socket.getaddrinfo = lambda host, *more, **named: _addresses(_NAMES.get(host, host), *more, **named)
socket.gethostbyname = lambda host: _address(_NAMES.get(host, host))


def switches(respond):
    from django.conf import settings
    from rest_framework_simplejwt.tokens import AccessToken

    lifetime = AccessToken.lifetime

    def switched(request):
        on = {path.stem for path in Path(BASE_DATA_DIR).glob("*.switch")}
        settings.VERSION_EDITION = "Enterprise" if "enterprise" in on else "Community"
        AccessToken.lifetime = timedelta(seconds=3) if "brief-tokens" in on else lifetime
        return respond(request)

    return switched


MIDDLEWARE.insert(0, f"{__name__}.switches")
