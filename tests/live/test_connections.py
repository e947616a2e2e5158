"""Label Studio as it is deployed: behind proxies and TLS, rate-limited, or of another edition."""

import itertools
import json
import time
from datetime import datetime, timedelta
from urllib.parse import urlsplit

import httpx
import pytest
import yaml

from gdr_backend.demo.private_studio import free_port
from gdr_backend.demo.simulated import discrepancies
from gdr_backend.studio.client import Studio, StudioError
from gdr_backend.web.server import Backend
from support import ROOT, eventually
from support.faults import faulty_proxy, socks_proxy
from support.files import repair, saved
from support.live import QUICK
from support.tls import authority_file

pytestmark = pytest.mark.live

# Only ever handed to a proxy of our own, which does not look it up.
ELSEWHERE = "http://studio.invalid"


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


@pytest.fixture
def doctor(studio, gdr):
    def run(url, *arguments, exits=0, **variables):
        environment = {"LABEL_STUDIO_URL": url, "LABEL_STUDIO_API_KEY": studio.token} | variables
        return gdr("doctor", "--port", 0, *arguments, env=environment, exits=exits).output

    return run


def works(job):
    _, answers, _ = job.answer_next()
    eventually(lambda: job.answers() == len(answers) and not discrepancies(job.owner, job.directory))
    return bool(job.open_tasks())


def test_the_urls_of_the_compose_file(job):
    services = yaml.safe_load((ROOT / "deploy" / "compose.yaml").read_text())["services"]
    backend, port = services["backend"], free_port()
    own, other = (urlsplit(backend["environment"][name]) for name in ("GDR_BACKEND_URL", "LABEL_STUDIO_URL"))
    assert (own.hostname in backend["networks"]["default"]["aliases"], other.hostname in services) == (True, True)
    headers = {"Host": other.netloc, "Authorization": f"Token {job.studio.token}"}
    assert httpx.get(f"{job.studio.url}/api/projects/", headers=headers).is_success
    with Backend(
        [job.directory], Studio(job.studio.url, job.studio.token), port=port, url=f"http://{own.hostname}:{port}"
    ) as served:
        assert works(job)
        # A webhook is counted only when its turn ends, which is after the answer has been stored.
        eventually(lambda: served.loops[0].events)


def test_a_host_name_without_a_dot_is_named_as_the_cause(job, doctor, gdr):
    with pytest.raises(httpx.HTTPStatusError) as refused:
        job.owner.call("POST", "/api/webhooks/", {"url": "http://backend:9090/webhook"})
    assert "Enter a valid URL" in refused.value.response.text
    assert "has no dot" in doctor(job.studio.url, "--backend-url", "http://backend:9090", exits=1)
    environment = {"LABEL_STUDIO_URL": job.studio.url, "LABEL_STUDIO_API_KEY": job.studio.token}
    arguments = ["serve", job.directory, "--port", 0, "--backend-url", "http://backend:9090"]
    assert "backend.internal" in gdr(*arguments, env=environment, exits=2).stderr


def test_an_edition_that_imports_in_the_background(job, switch_on):
    switch_on("enterprise")
    paths = []
    with faulty_proxy(job.studio.url, lambda _, path: paths.append(path)) as url, job.served(url=url) as backend:
        assert works(job)
        assert backend.loops[0].failures == 0
    assert any("/imports/" in path for path in paths)


@pytest.mark.parametrize("headers", [{"Retry-After": "1"}, {}], ids=["told how long", "not told"])
def test_a_rate_limit_from_the_very_start(job, headers):
    limited, times = {"/api/projects/", "/import", "/api/webhooks/"}, []

    def refusal(_, path):
        ending = next((each for each in limited if urlsplit(path).path.endswith(each)), None)
        times.append((time.monotonic(), ending))
        limited.discard(ending)
        return ending and (429, headers)

    with faulty_proxy(job.studio.url, refusal=refusal) as url, job.served(QUICK, url=url):
        assert works(job)
    pauses = [after - before for (before, was_refused), (after, _) in itertools.pairwise(times) if was_refused]
    assert (len(pauses), min(pauses) >= 1) == (3, True)


def test_a_long_retry_after_is_reported_and_kept_to(studio):
    asked = []
    with faulty_proxy(studio.url, refusal=lambda *each: asked.append(each) or (429, {"Retry-After": 3600})) as url:
        client = Studio(url, studio.token)
        for _ in range(2):
            with pytest.raises(StudioError, match="asks for none until"):
                client.emails()
    assert len(asked) == 1


def test_a_personal_token_outlives_a_slow_clock(studio, team, switch_on, monkeypatch):
    class Slow(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) - timedelta(seconds=20)

    monkeypatch.setattr("label_studio_sdk.tokens.client_ext.datetime", Slow)
    switch_on("brief-tokens")
    token, paths = team["three"].call("POST", "/api/token/")["token"], []
    with faulty_proxy(studio.url, lambda _, path: paths.append(path)) as url:
        client = Studio(url, token)
        before = client.emails()
        time.sleep(3.5)
        assert client.emails() == before
        assert paths.count("/api/token/refresh/") == 2
        team["three"].call("POST", "/api/token/blacklist/", {"refresh": token})
        with pytest.raises(StudioError, match="refused the token"):
            Studio(url, token).emails()


def test_proxies_are_used_but_not_for_this_machine(studio, doctor):
    with faulty_proxy(studio.url) as proxy:
        assert "FAIL" not in doctor(ELSEWHERE, HTTP_PROXY=proxy)
    with socks_proxy(studio.port) as address:
        assert "FAIL" not in doctor(ELSEWHERE, ALL_PROXY=f"socks5h://{address}")
    assert "FAIL" not in doctor(studio.url, HTTP_PROXY=proxy, ALL_PROXY=f"socks://{address}")


def test_a_proxy_that_fails_is_named_without_its_password(studio, doctor):
    with faulty_proxy(studio.url, refusal=lambda *_: (407, {})) as proxy:
        named = proxy.replace("//", "//me:hush@")
        outputs = [doctor(ELSEWHERE, exits=1, HTTP_PROXY=named)]
    outputs += [doctor(ELSEWHERE, exits=1, HTTP_PROXY=named.replace("http", each)) for each in ("http", "socks4")]
    assert [("HTTP_PROXY" in each, "NO_PROXY" in each, "hush" in each) for each in outputs] == [(True, True, False)] * 3


def test_a_private_authority(studio, doctor, tmp_path):
    with faulty_proxy(studio.url, tls=True) as url:
        assert "set SSL_CERT_FILE" in doctor(url, exits=1)
        assert "SSL_CERT_FILE names" in doctor(url, exits=1, SSL_CERT_FILE=str(tmp_path / "absent"))
        for variable in ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"):
            assert "FAIL" not in doctor(url, **{variable: authority_file(tmp_path)})
    assert "does not speak TLS" in doctor(studio.url.replace("http", "https"), exits=1)


def test_a_redirect_to_https_is_followed_and_one_to_another_host_is_named(job, doctor, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("SSL_CERT_FILE", authority_file(tmp_path))
    with (
        faulty_proxy(job.studio.url, tls=True) as secure,
        faulty_proxy(job.studio.url, refusal=lambda _, path: (301, {"Location": secure + path})) as plain,
        job.served(url=plain),
    ):
        assert works(job)
    assert caplog.text.count("redirects to https") == 1
    with faulty_proxy(job.studio.url, refusal=lambda *_: (302, {"Location": "http://localhost:1/login"})) as url:
        assert "redirects to http://localhost:1." in doctor(url, exits=1)


def test_a_repaired_export_can_be_imported(job, tmp_path):
    config = '<View><Text name="t" value="$text"/><Choices name="topic" toName="t"><Choice value="A"/></Choices></View>'
    first, second = (
        job.owner.call("POST", "/api/projects/", {"title": title, "label_config": config})["id"]
        for title in ("exported", "imported")
    )
    result = [{"from_name": "topic", "to_name": "t", "type": "choices", "value": {"choices": ["A"]}}]
    tasks = [
        {"data": {"text": "x"}, "predictions": [{"result": result}], "annotations": [{"result": each}]}
        for each in (result, [])
    ]
    job.owner.call("POST", f"/api/projects/{first}/import", tasks)
    exported = job.owner.call("GET", f"/api/projects/{first}/export?exportType=JSON")
    assert type(exported[0]["predictions"][0]) is int
    output, _ = repair(saved(tmp_path, json.dumps(exported), "in.json"), {(2, "topic"): "A"})
    job.owner.call("POST", f"/api/projects/{second}/import", json.loads(output.read_text()))
    assert [task["annotations"][0]["result"] for task in job.tasks(second)] == [result] * 2
