"""The private Label Studio's process: the stock server, with our login, and ending when its parent does."""

import os
import sys
import threading
from typing import Any


def _exit_with_parent() -> None:
    """The parent holds our input open. If it is killed, nobody else would free the port and the database."""
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(0)


def main() -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    from label_studio import server

    create_user = server._create_user

    def create_or_update_user(*arguments: Any) -> Any:
        """The stock server applies the password and the token only to a new user."""
        from rest_framework.authtoken.models import Token

        user, password = create_user(*arguments), os.environ["LABEL_STUDIO_PASSWORD"]
        Token.objects.filter(user=user).update(key=os.environ["LABEL_STUDIO_USER_TOKEN"])
        # Setting even the same password would sign the browser out.
        if not user.check_password(password):
            user.set_password(password)
            user.save()
        return user

    server._create_user = create_or_update_user
    server.main()


if __name__ == "__main__":
    main()
