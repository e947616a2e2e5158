import json
import os
import signal
import subprocess
import sys

import httpx
import pytest

from gdr_backend.demo.private_studio import free_port
from gdr_backend.demo.sample import generate
from gdr_backend.studio.client import Studio
from gdr_backend.web.server import Backend
from gdr_core.tables.table import Table
from support import ROOT, eventually
from support.live import Job
from support.postgres import sql

pytestmark = pytest.mark.live


def test_one_backend_serves_several_workspaces(make_job, studio):
    first, second = make_job(name="first"), make_job(*generate(seed=1), name="second")
    with Backend([first.directory, second.directory], Studio(studio.url, studio.token)):
        _, answers, _ = second.answer_next()
        eventually(lambda: second.answers() == len(answers))
        assert first.answers() == 0
        assert first.project != second.project


def test_a_row_inserted_into_postgres_is_asked_about_and_written_back(studio, postgres, gdr, tmp_path):
    sql(postgres, "CREATE TABLE places (id SERIAL PRIMARY KEY, zip TEXT, city TEXT)")
    sql(postgres, "INSERT INTO places (zip, city) VALUES ('1', 'Derby'), ('1', 'Darby')")
    (tmp_path / "rules.txt").write_text("zip=1 -> city=Derby")
    gdr("init", tmp_path / "w", "--table", postgres, "--db-table", "places", "--rules", tmp_path / "rules.txt")
    job = Job(studio, tmp_path / "w", Table(("id", "zip", "city"), [(str(n), "1", "Derby") for n in (1, 2, 3)]))
    with job.served_by_command("--sync", "0.3"):
        job.answer_next()
        sql(postgres, "INSERT INTO places (zip, city) VALUES ('1', 'Durby')")
        # The new row's question goes ahead of the audit.
        eventually(lambda: [job.page(task).questions[0].current for task in job.open_tasks()[:1]] == ["Durby"])
        job.answer_next()
        eventually(lambda: job.answers() == 2)
    sql(postgres, "UPDATE places SET city = 'Edited' WHERE id = 2")
    result = json.loads(gdr("apply", job.directory, "--json", exits=1).stdout)
    assert [(each["key"], each["reason"]) for each in result["conflicts"]] == [({"id": "2"}, 'it now holds "Edited"')]
    assert sql(postgres, "SELECT city FROM places ORDER BY id") == [("Derby",), ("Edited",), ("Derby",)]


# Version 2 is not on PyPI, so a stand-in with its interface goes ahead of the installed version 1.
VERSION_2 = {"PYTHONPATH": str(ROOT / "tests" / "support" / "ml_2"), "BASIC_AUTH_USER": "a", "BASIC_AUTH_PASS": "b"}


@pytest.mark.parametrize("package", [{}, VERSION_2], ids=["1.0.9", "stand-in for 2"])
def test_under_the_label_studio_ml_package(job, tmp_path, package):
    port = free_port()
    settings = package | {
        "LABEL_STUDIO_URL": job.studio.url,
        "LABEL_STUDIO_API_KEY": job.studio.token,
        "GDR_WORKSPACE": str(job.directory),
    }
    command = [sys.executable, ROOT / "deploy" / "label-studio-ml" / "_wsgi.py", "--port", str(port)]
    log = tmp_path / "log"
    with log.open("w") as output, subprocess.Popen(command, env=os.environ | settings, stderr=output) as process:
        try:
            eventually(lambda: f"Serving {job.directory}" in log.read_text())
            _, answers, _ = job.answer_next()
            eventually(lambda: job.answers() == len(answers))
            task = job.open_tasks()[0]
            job.owner.call("DELETE", f"/api/predictions/{task['predictions'][0]['id']}/")
            assert job.owner.call("GET", f"/api/tasks/{task['id']}/")["predictions"][0]["result"]
            assert httpx.post(f"http://127.0.0.1:{port}/predict", json={}).status_code == 401
        finally:
            process.send_signal(signal.SIGTERM)
    assert "Traceback" not in log.read_text()
