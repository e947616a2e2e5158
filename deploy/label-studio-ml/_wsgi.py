"""Entry point for label-studio-ml. docs/deployment.md says how to install and run it."""

import argparse
import logging
import os
import sys

from gdr_backend.ml_base import make_app
from gdr_core import InputError

logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")

address = argparse.Namespace(host=os.environ.get("GDR_HOST", "127.0.0.1"), port=int(os.environ.get("GDR_PORT", "9090")))
if __name__ == "__main__":
    # `label-studio-ml start` runs this file, and passes its own arguments on.
    parser = argparse.ArgumentParser()
    parser.add_argument("--host")
    parser.add_argument("-p", "--port", type=int)
    parser.parse_known_args(namespace=address)

try:
    if not os.environ.get("GDR_WORKSPACE"):
        raise InputError("GDR_WORKSPACE is not set. Set it to a folder that `gdr init` made.")
    app = make_app(os.environ["GDR_WORKSPACE"], os.environ.get("GDR_BACKEND_URL", f"http://127.0.0.1:{address.port}"))
except InputError as error:
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(2)

if __name__ == "__main__":
    from waitress import serve

    serve(app, host=address.host, port=address.port, threads=32)
