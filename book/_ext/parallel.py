"""A Sphinx extension that runs the notebooks on several cores, which Jupyter Book has no option for."""

import os

from sphinx.application import Sphinx


def _deal(app: Sphinx, _environment: object, names: list[str]) -> None:
    """Sphinx gives each process a run of names, so deal the slow chapters out like cards."""
    names[:] = [
        name
        for first in range(app.parallel)
        for name in names[first :: app.parallel]
    ]


def setup(app: Sphinx) -> dict[str, bool]:
    app.parallel = min(os.cpu_count() or 1, 4)
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    app.connect("env-before-read-docs", _deal)
    return {"parallel_read_safe": True}
