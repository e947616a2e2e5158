"""`gdr start`, by following docs/tutorial.md. With GDR_REWRITE_TUTORIAL=1, its outputs are brought up to date."""

import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

from gdr_backend.demo.private_studio import free_port
from gdr_backend.demo.simulated import Account
from gdr_core.simulation import SimulatedAnnotator
from support import ROOT, eventually, table_of

pytestmark = pytest.mark.live

TUTORIAL = ROOT / "docs" / "tutorial.md"
# Each differs from run to run, and is replaced by what the tutorial shows.
VARYING = {
    r"127\.0\.0\.1:\d+": "127.0.0.1:8080",
    r"(?<=Password  )\w+": "3f9c1a7be204",
    r"\b[0-9a-f]{32}\b": "5d41402abc4b2a76b9719d911017c592",
}
# A proxy that is not there, and a variable that conda sets and Label Studio reads.
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "http_proxy": "http://127.0.0.1:1",
    "no_proxy": "",
    "HOST": "x86_64-conda-linux-gnu",
}


def steady(output):
    for pattern, shown in VARYING.items():
        output = re.sub(pattern, shown, output)
    return output


def run(command):
    return subprocess.run(shlex.split(command), env=ENVIRONMENT, capture_output=True, text=True, check=False)


@contextmanager
def started(command, port):
    """Gives the process, and what it printed."""
    output, errors, arguments = Path("output"), Path("errors"), [*shlex.split(command), "--port", str(port)]
    with (
        output.open("w") as out,
        errors.open("w") as err,
        subprocess.Popen(arguments, env=ENVIRONMENT, stdout=out, stderr=err) as process,
    ):
        try:
            eventually(lambda: "Ctrl-C" in output.read_text() or process.poll() is not None, 450)
            assert process.poll() is None, errors.read_text()
            yield process, output.read_text()
        finally:
            process.send_signal(signal.SIGINT)


def token_for(printed):
    """Log in as the browser does."""
    url, email, password = re.search(r"(http://[^/]+).*\s+Email +(.*)\s+Password +(.*)", printed).groups()
    with httpx.Client(base_url=url, timeout=60) as browser:
        browser.get("/user/login/")
        form = {"email": email, "password": password, "csrfmiddlewaretoken": browser.cookies["csrftoken"]}
        browser.post("/user/login/", data=form)
        return url, browser.get("/api/current-user/token").raise_for_status().json()["token"]


def is_up(url):
    try:
        return httpx.get(f"{url}/health").is_success
    except httpx.TransportError:
        return False


def test_the_tutorial_and_resuming_after_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, port, workspace = TUTORIAL.read_text(), free_port(), Path("customers.gdr")
    table, rules = (re.search(f"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("csv", "text"))
    Path("customers.csv").write_text(table)
    Path("rules.txt").write_text(rules)
    Path("core.py").write_text("raise SystemExit('a file of the user was imported')")
    truth = table_of(table.replace("Cty", "City").replace("Gus,46774", "Gus,46825"))
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", page, re.MULTILINE)
    check, start, *rest = (command for command, _ in steps)

    outputs = [run(check).stdout]
    with started(start, port) as (process, printed):
        url, token = token_for(printed)
        assert Account(url, token).work(1, workspace, SimulatedAnnotator("simulated", truth).answer, budget=40)
        second = run(start)
        assert (second.returncode, "being served already" in second.stderr) == (2, True)
        outputs += [printed, *(run(command).stdout for command in rest)]
    assert (process.returncode, is_up(url), Path("customers.csv").read_text()) == (0, False, table)
    assert "HTTP Request" not in Path("errors").read_text()
    logs = [Path("errors"), workspace / "label-studio" / "server.log", *workspace.glob("workspace.sqlite*")]
    assert not [path for path in logs if token.encode() in path.read_bytes()]

    followed = page
    for (command, shown), output in zip(steps, outputs, strict=True):
        followed = followed.replace(f"$ {command}\n{shown}", f"$ {command}\n{steady(output)}")
    if os.environ.get("GDR_REWRITE_TUTORIAL"):
        TUTORIAL.write_text(followed)
    assert followed == TUTORIAL.read_text()

    with started("gdr start customers.csv", port) as (process, again):
        assert again.splitlines()[:5] == [
            "Resuming customers.gdr: 0 of 10 rows break a rule.",
            *printed.splitlines()[1:5],
        ]
        (project,) = Account(*token_for(again)).call("GET", "/api/projects/")["results"]
        assert project["total_annotations_number"] > 0
        process.kill()
        eventually(lambda: not is_up(url))
