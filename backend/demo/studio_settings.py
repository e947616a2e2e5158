"""Django settings for the private Label Studio: stock, less two outbound calls that have no switch."""

import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from core.settings import base
from django.http import HttpResponseNotFound

# On import Label Studio pings Redis on localhost, and would hand its jobs to any that it found there.
for queue in base.RQ_QUEUES.values():
    queue.clear()
    queue.update(UNIX_SOCKET_PATH=str(Path(base.BASE_DATA_DIR) / "no-redis"), DB=0, DEFAULT_TIMEOUT=180)


def without_tips(respond: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The tips panel makes the server fetch from GitHub."""
    return lambda request: HttpResponseNotFound() if request.path.startswith("/heidi-tips") else respond(request)


base.MIDDLEWARE.insert(0, f"{__name__}.without_tips")

# Label Studio's settings read Django's while they load, so these must be in place first.
from core.settings.base import *  # noqa: E402, F403

SENTRY_DSN = ""

from label_studio.core.settings.label_studio import *  # noqa: E402, F403

# Writers queue for the lock. By default they fail at once, and Label Studio sleeps a second and replays the request.
DATABASES["default"].setdefault("OPTIONS", {}).update(transaction_mode="IMMEDIATE", timeout=30)  # type: ignore[name-defined]  # noqa: F405

# Browsers share cookies between ports, so two private servers would sign each other out.
SESSION_COOKIE_NAME = f"session-{zlib.crc32(os.fsencode(base.BASE_DATA_DIR)):x}"
