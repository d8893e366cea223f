import os
import signal

from hypothesis import settings

# What a test finds on standard error must not depend on whether the compiled code is cached.
os.environ["SOFTGRAND_QUIET"] = "1"

# A script's background job ignores SIGINT, and so would the commands to which tests send Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

# The first of these builds the site. The site's other files come late, so that no worker waits for the build.
LONGEST_FIRST = (
    "tests/site/test_pages.py",
    "tests/test_package.py",
    "tests/book/",
    "tests/cli/",
    "tests/decoding/",
    "tests/site/",
)


def pytest_configure(config):
    if config.getoption("numprocesses", None):
        # The workers inherit this. They fill the cores already, so BLAS threads would only wait on each other.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_modifyitems(items):
    """Workers take a file at a time. Starting with the long ones lets them finish together."""
    items.sort(key=lambda item: [not item.nodeid.startswith(start) for start in LONGEST_FIRST])
