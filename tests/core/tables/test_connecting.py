"""PostgreSQL URLs and variables mean what they mean to psql."""

import json
from urllib.parse import quote, urlsplit

import pytest

from gdr_core import InputError, ReadOptions
from gdr_core.tables.connecting import without_password
from gdr_core.tables.loading import load
from support.postgres import PASSWORD, sql
from support.tls import authority_file


@pytest.fixture
def place(postgres):
    """The server's host and port. Its view `link` describes the connection that reads it."""
    sql(
        postgres,
        "CREATE VIEW link AS SELECT ssl, current_setting('application_name') AS name "
        "FROM pg_stat_ssl WHERE pid = pg_backend_pid()",
    )
    return urlsplit(postgres).netloc.partition("@")[2]


def link(url):
    return load(url, ReadOptions(db_table="link", key="ssl")).table.rows[0]


@pytest.mark.parametrize(
    ("url", "variables", "expected"),
    [
        ("postgresql://gdr@{}/postgres?sslmode=require", {}, ("true", "")),
        ("postgres://gdr@{}/postgres?sslmode=disable&application_name=a%20b&connect_timeout=5", {}, ("false", "a b")),
        ("postgresql://gdr@{}/postgres?sslmode=require&channel_binding=require", {}, ("true", "")),
        ("postgresql://gdr@{}/postgres", {"PGSSLMODE": "disable", "PGAPPNAME": "x"}, ("false", "x")),
        ("postgresql://gdr@{}/postgres?sslmode=require", {"PGSSLMODE": "disable"}, ("true", "")),
        ("postgresql://{}", {"PGUSER": "gdr", "PGDATABASE": "postgres"}, ("true", "")),
        ("postgresql://{0},{0}/postgres?user=gdr&options=-c%20application_name%3Dy", {}, ("true", "y")),
        ("postgresql+pg8000://gdr@{}/postgres", {"GDR_DB_PASSWORD": "", "PGPASSWORD": PASSWORD}, ("true", "")),
    ],
)
def test_parameters_and_variables(place, monkeypatch, url, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert link(url.format(place)) == expected


def test_a_service_file_a_password_file_and_a_socket(place, postgres, tmp_path, monkeypatch):
    ((folder,),), port = sql(postgres, "SHOW unix_socket_directories"), place.partition(":")[2]
    assert link(f"postgresql+pg8000://gdr@/postgres?unix_sock={quote(folder, safe='')}%2F.s.PGSQL.{port}")[0] == "false"
    (tmp_path / "services").write_text(f"[shop]\nhost={folder}\nport={port}\nuser=gdr\ndbname=postgres\n")
    (tmp_path / "passwords").write_text(f"*:*:*:gdr:{PASSWORD}\n")
    (tmp_path / "passwords").chmod(0o600)
    monkeypatch.delenv("GDR_DB_PASSWORD")
    monkeypatch.setenv("PGSERVICEFILE", str(tmp_path / "services"))
    assert link(f"postgresql://?service=shop&passfile={tmp_path}/passwords")[0] == "false"


def test_a_certificate_is_verified_when_asked(place, tmp_path, monkeypatch):
    monkeypatch.setenv("PGSSLMODE", "verify-full")
    with pytest.raises(InputError, match="PGSSLROOTCERT"):
        link(f"postgresql://gdr@{place}/postgres")
    assert link(f"postgresql://gdr@{place}/postgres?sslrootcert={authority_file(tmp_path)}")[0] == "true"


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("postgresql://gdr:hush@{}/postgres?sslmod=require", 'parameter: "sslmod"'),
        ("postgresql://gdr:hush@{}/postgres?sslmode=always", 'invalid sslmode value: "always"'),
        ("postgresql://gdr:hush@{}/postgres?connect_timeout=soon", "connect_timeout"),
        ("postgresql://gdr:hush%zz@{}/postgres", "GDR_DB_PASSWORD"),
        ("postgresql://gdr:a@hush@{}/postgres", "GDR_DB_PASSWORD"),
        ("postgresql://gdr:a/hush@{}/postgres", "GDR_DB_PASSWORD"),
        ("postgresql://gdr@{}/postgres?password=hush", "password authentication failed"),
        ("postgresql://gdr@{}/absent", 'database "absent" does not exist'),
        ("https://{}/table.csv", "Download it"),
    ],
)
def test_a_bad_url_exits_2_and_shows_no_password(place, gdr, url, message):
    output = gdr("check", url.format(place), "--db-table", "link", "--rules", "absent", exits=2).stderr
    assert (message in output, "hush" in output) == (True, False), output


def test_only_secrets_are_left_out_of_a_workspace():
    url = "postgres://me:pw@a:1,b:2/shop?sslmode=require&password=pw&passfile=/p&sslpassword=pw"
    assert without_password(url) == "postgresql://me@a:1,b:2/shop?sslmode=require&passfile=/p"


def test_row_security_is_not_taken_for_an_edit(postgres, place, tmp_path, gdr):
    for statement in (
        "DROP ROLE IF EXISTS clerk",
        f"CREATE ROLE clerk LOGIN PASSWORD '{PASSWORD}'",
        'CREATE TABLE "My places" (id INTEGER PRIMARY KEY, city TEXT)',
        """INSERT INTO "My places" VALUES (1, 'a'), (2, 'a'), (3, 'a')""",
        "GRANT USAGE ON SCHEMA public TO clerk",
        'GRANT SELECT, UPDATE ON "My places" TO clerk',
        'ALTER TABLE "My places" ENABLE ROW LEVEL SECURITY',
        """CREATE POLICY reads ON "My places" FOR SELECT USING (city <> 'secret')""",
        'CREATE POLICY writes ON "My places" FOR UPDATE USING (id = 1)',
    ):
        sql(postgres, statement)
    url = f"postgresql://clerk@{place}/postgres?sslmode=require"
    assert "row-level security" in gdr("init", tmp_path / "w", "--table", url, "--db-table", "My places").stderr
    for row in (1, 2, 3):
        gdr("set", tmp_path / "w", row, "city", "b")
    sql(postgres, """UPDATE "My places" SET city = 'secret' WHERE id = 3""")
    result = json.loads(gdr("apply", tmp_path / "w", "--json", exits=1).stdout)
    assert (result["written"], [each["reason"] for each in result["refused"] + result["conflicts"]]) == (
        1,
        [
            "row-level security does not let this user update the row",
            "the row has been deleted, or row-level security hides it",
        ],
    )


def test_decomposed_accents_match_in_sql_and_come_back_on_undo(database, tmp_path, gdr):
    rows = [("e\u0301", "Zu\u0308rich"), ("x", "Zürich")]
    sql(database, "CREATE TABLE places (id TEXT PRIMARY KEY, city TEXT)")
    sql(database, "INSERT INTO places VALUES (:id, :city)", [{"id": key, "city": city} for key, city in rows])
    (tmp_path / "rules.txt").write_text("id -> city=Zürich")
    gdr("check", database, "--db-table", "places", "--rules", tmp_path / "rules.txt")
    gdr("init", tmp_path / "w", "--table", database, "--db-table", "places")
    gdr("set", tmp_path / "w", 1, "city", "Bern")
    assert "Wrote 1 cell" in gdr("apply", tmp_path / "w").output
    gdr("undo", tmp_path / "w")
    gdr("apply", tmp_path / "w")
    assert sql(database, "SELECT * FROM places ORDER BY id") == rows
