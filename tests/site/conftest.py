"""A built site, a server for it, and the system's Chromium."""

import functools
import http.server
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from filelock import FileLock
from playwright.sync_api import sync_playwright

from tests.site.reading import settled

ROOT = Path(__file__).parents[2]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="package")
def browser():
    names = [os.environ.get("SOFTGRAND_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        end = pytest.fail if os.environ.get("SOFTGRAND_NEED_BROWSER") else pytest.skip
        end("browser tests skipped: Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="package")
def site(testrun_uid):
    """The folder of the site, built once for all workers as `make book` builds it. CI publishes this build."""
    if "SOFTGRAND_SITE" in os.environ:
        return Path(os.environ["SOFTGRAND_SITE"]).resolve()
    built_for = ROOT / "_build" / "tested"
    built_for.parent.mkdir(exist_ok=True)
    with FileLock(built_for.with_suffix(".lock")):
        if not built_for.exists() or built_for.read_text() != testrun_uid:
            program = Path(sys.executable).with_name("jupyter-book")
            subprocess.run([program, "build", ".", "-W", "-n", "--keep-going", "--all"], cwd=ROOT, check=True)
            built_for.write_text(testrun_uid)
    return ROOT / "_build" / "html"


@pytest.fixture(scope="package")
def hosted(site, tmp_path_factory):
    """The site's address on a plain static server, under a sub-path."""
    folder = tmp_path_factory.mktemp("host")
    shutil.copytree(site, folder / "some" / "path")

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Handler, directory=folder)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/some/path/"
        server.shutdown()


@pytest.fixture(params=["phone", "desktop"])
def visit(request, browser, site, hosted):
    """Open a page. The test fails if it throws, logs an error, misses a file or asks for one outside the site."""
    is_phone = request.param == "phone"
    base, faults = f"{site.as_uri()}/" if is_phone else hosted, []
    size = {"width": 375, "height": 740} if is_phone else {"width": 1366, "height": 860}
    with browser.new_context(viewport=size, color_scheme="dark" if is_phone else "light") as context:
        page = context.new_page()
        page.base, page.is_phone, page.fetched = base, is_phone, set()
        page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda asked: asked.url.startswith("data:") or page.fetched.add(asked.url))
        page.on("response", lambda answer: answer.status >= 400 and faults.append(f"missing: {answer.url}"))

        def open_page(name):
            page.goto(f"{base}book/{name}.html")
            return settled(page)

        yield open_page
    assert faults + [url for url in page.fetched if not url.startswith(base)] == []
