import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from gdr_backend.demo.private_studio import free_port
from support import unavailable
from support.tls import CERTIFICATE

PASSWORD = "secret-for-tests"


@contextmanager
def private_postgres():
    """A server of our own on loopback, which offers TLS too. Gives its URL, with the password."""
    initdb = shutil.which("initdb") or max(map(str, Path("/usr/lib/postgresql").glob("*/bin/initdb")), default=None)
    if initdb is None:
        unavailable("PostgreSQL is not installed")
    # PostgreSQL will not run as root.
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix="gdr-postgres-") as home:
        (Path(home) / "password").write_text(PASSWORD)
        if user:
            shutil.chown(home, user)

        def run(program, *arguments):
            command = [Path(initdb).with_name(program), "-D", f"{home}/data", *arguments]
            subprocess.run(command, check=True, user=user, cwd=home, stdout=subprocess.DEVNULL)

        port = free_port()
        run(
            "initdb",
            "-U",
            "gdr",
            "-A",
            "scram-sha-256",
            f"--pwfile={home}/password",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        )
        for name in ("server.crt", "server.key"):
            path = Path(home, "data", name)
            CERTIFICATE.private_key_and_cert_chain_pem.write_to_path(path)
            path.chmod(0o600)
            if user:
                shutil.chown(path, user)
        run("pg_ctl", "start", "-w", "-l", f"{home}/log", "-o", f"-h 127.0.0.1 -p {port} -k {home} -F -c ssl=on")
        try:
            yield f"postgresql://gdr:{PASSWORD}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


def sql(url, statement, parameters=None):
    engine = sa.create_engine(url.replace("postgresql:", "postgresql+psycopg:"), poolclass=sa.NullPool)
    with engine.begin() as connection:
        result = connection.execute(sa.text(statement), parameters)
        return [tuple(row) for row in result] if result.returns_rows else None
