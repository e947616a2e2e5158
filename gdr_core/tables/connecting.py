"""From a database URL to an engine. A PostgreSQL URL goes to libpq as it is, so it means what it means to psql."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import sqlalchemy as sa

from ..errors import InputError
from .table import composed

PASSWORD_VARIABLE = "GDR_DB_PASSWORD"
# Older workspaces name the driver that they were made with.
_POSTGRES = re.compile(
    r"postgres(?:ql)?(?:\+(?:pg8000|psycopg2?|asyncpg))?://(?:([^@/]*)@)?([^?]*)(?:\?(.*))?", re.DOTALL
)
_SECRET = re.compile(r"pass(?!file)|pwd|secret|scram_\w+_key", re.IGNORECASE)
_WEB = re.compile(r"(https?|s3|gs|ftp|file)://")
_EXAMPLE = (
    "a database URL looks like postgresql://user@host/name or sqlite:///file.db. "
    f"Put the password in {PASSWORD_VARIABLE}."
)
_HINTS = {
    "password": f"Check the user, and the password in {PASSWORD_VARIABLE}, PGPASSWORD or ~/.pgpass.",
    "ssl|certificate|encryption": "Check sslmode and sslrootcert, in the URL or in PGSSLMODE and PGSSLROOTCERT.",
    "permission denied": "Connect as a user who has that right.",
}


class _PostgresUrl(NamedTuple):
    whole: str
    shown: str


def _postgres(location: str) -> _PostgresUrl | None:
    if not (match := _POSTGRES.fullmatch(location)):
        return None
    login, place, query = match[1] or "", match[2], list(filter(None, (match[3] or "").split("&")))
    # An unescaped @ or / in a password leaves part of it in the host or the name, which messages would show.
    if "@" in place or not all("=" in each and "@" not in each.partition("=")[0] for each in query):
        raise InputError(_EXAMPLE)

    def spelled(login: str, query: list[str]) -> str:
        return f"postgresql://{login}{'@' * bool(login)}{place}{'?' * bool(query)}{'&'.join(query)}"

    query = [part for each in query for part in _for_libpq(each)]
    public = [each for each in query if not _SECRET.search(unquote(each.partition("=")[0]))]
    return _PostgresUrl(spelled(login, query), spelled(login.partition(":")[0], public))


def _for_libpq(parameter: str) -> list[str]:
    """pg8000 named a socket by its file, where libpq takes its folder and port."""
    socket = re.fullmatch(r"unix_sock=(.*)(?:/|%2F)\.s\.PGSQL\.(\d+)", parameter)
    return [f"host={socket[1]}", f"port={socket[2]}"] if socket else [parameter]


def _parsed(location: str) -> sa.URL:
    if _WEB.match(location):
        raise InputError("a table is a file on this machine or a database. Download it, and give its path.")
    try:
        url = sa.make_url(location)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(_EXAMPLE) from None
    if "@" in (url.host or ""):
        raise InputError(_EXAMPLE)
    if url.get_backend_name() != "sqlite":
        return url
    if not Path(url.database or "").is_file():
        raise InputError(
            f"there is no SQLite file {url.database}. An absolute path takes four slashes: sqlite:////data/file.db."
        )
    return url.set(database=str(Path(url.database or "").resolve()))


def without_password(location: str) -> str:
    if postgres := _postgres(location):
        return postgres.shown
    url = _parsed(location)
    query = {name: value for name, value in url.query.items() if not _SECRET.search(name)}
    return sa.URL.create(url.drivername, url.username, None, url.host, url.port, url.database, query).render_as_string()


def _libpq_parameters(url: _PostgresUrl) -> dict[str, Any]:
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    try:
        # libpq quotes what it cannot parse, so it sees the secrets only once the rest is known to be right.
        conninfo_to_dict(url.shown)
    except (ProgrammingError, UnicodeError) as error:
        raise InputError(f"{url.shown}: {str(error).strip()}. Give a URL that psql accepts.") from None
    try:
        parameters = conninfo_to_dict(url.whole)
    except (ProgrammingError, UnicodeError):
        raise InputError(f"{url.shown}: the password does not fit in a URL. Put it in {PASSWORD_VARIABLE}.") from None
    if password := os.environ.get(PASSWORD_VARIABLE):
        parameters.setdefault("password", password)
    return parameters | {"client_encoding": "utf8"}


def engine_for(location: str) -> sa.Engine:
    if postgres := _postgres(location):
        # Prepared statements would not outlive a transaction behind a pooler, as hosted databases have.
        arguments = _libpq_parameters(postgres) | {"prepare_threshold": None}
        return sa.create_engine(
            "postgresql+psycopg://", connect_args=arguments, poolclass=sa.NullPool, hide_parameters=True
        )
    url = _parsed(location)
    if url.get_backend_name() != "sqlite":
        url = url.set(password=url.password or os.environ.get(PASSWORD_VARIABLE) or "")
        return sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True)
    engine = sa.create_engine(url, poolclass=sa.NullPool, connect_args={"isolation_level": None, "timeout": 60})
    # Left to itself, Python's driver begins transactions too late for savepoints to work.
    sa.event.listen(engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))
    sa.event.listen(engine, "connect", lambda raw, _: raw.create_function("normalize", 1, composed, deterministic=True))
    return engine


def complaint(error: Exception) -> str:
    """The driver's first line. The lines after it may quote cells."""
    cause = getattr(error, "orig", None) or error
    return " ".join(str(cause).partition("\n")[0].removeprefix("connection failed: ").split()).rstrip(".")


def advice(error: Exception) -> str:
    hints = (hint for words, hint in _HINTS.items() if re.search(words, complaint(error), re.IGNORECASE))
    return next(hints, "Check the URL and any PG* variables, and that the server runs.")
