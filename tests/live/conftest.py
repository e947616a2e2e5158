import shutil
from importlib.metadata import version

import pytest
from playwright.sync_api import sync_playwright

from gdr_backend.demo.private_studio import PrivateStudio
from gdr_backend.demo.sample import generate, rules_text
from gdr_backend.demo.simulated import Account
from support import ROOT, start, unavailable
from support.live import PASSWORD, Job

SETTINGS = {"DJANGO_SETTINGS_MODULE": "settings_for_tests", "PYTHONPATH": str(ROOT / "tests" / "support" / "studio")}


@pytest.fixture(scope="session")
def make_studio(pytestconfig, tmp_path_factory):
    """Label Studio takes most of a minute to make its database, so an empty one is kept between runs."""

    def with_login(directory, environment=None, **options):
        private = PrivateStudio(directory, environment=SETTINGS | (environment or {}), **options)
        private.password, private.token = PASSWORD, "0" * 40
        return private

    empty = pytestconfig.cache.mkdir(f"label-studio-{version('label-studio')}")
    if not (empty / "ready").exists():
        shutil.rmtree(empty)
        with with_login(empty):
            (empty / "ready").touch()
    return lambda **options: with_login(shutil.copytree(empty, tmp_path_factory.mktemp("studio") / "data"), **options)


@pytest.fixture(scope="session")
def studio(make_studio):
    with make_studio() as private:
        yield private


@pytest.fixture
def switch_on(studio):
    """Until the test ends, make the server act on one of the switches in `settings_for_tests`."""
    yield lambda name: (studio.directory / f"{name}.switch").touch()
    for switch in studio.directory.glob("*.switch"):
        switch.unlink()


@pytest.fixture(scope="session")
def team(studio):
    return {name: Account.sign_up(studio.url, f"{name}@example.com", PASSWORD) for name in ("one", "two", "three")}


@pytest.fixture
def make_job(studio, tmp_path):
    def make(dirty=None, clean=None, rules=None, name="job", **settings):
        if dirty is None:
            dirty, clean = generate()
        start(tmp_path / name, dirty, rules or rules_text(), on_disk=True, **settings).close()
        return Job(studio, tmp_path / name / "workspace", clean)

    return make


@pytest.fixture
def job(make_job):
    return make_job()


@pytest.fixture
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        unavailable("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        page = playwright.chromium.launch(executable_path=path, args=quiet).new_page(
            viewport={"width": 1400, "height": 900}
        )
        page.route(lambda url: not url.startswith(("http://127.0.0.1", "file:")), lambda route: route.abort())
        page.set_default_timeout(60_000)
        yield page
