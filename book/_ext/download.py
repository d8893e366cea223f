"""A Sphinx extension that packs the chapters, the manual and the library into one zip beside the site."""

import zipfile
from pathlib import Path

from sphinx.application import Sphinx

NAME = "softgrand-book"
_LIBRARY = ("pyproject.toml", "*.md", "LICENSE*", "CITATION.cff", "examples/*", "softgrand/**/[!.]*")


def _pack(app: Sphinx, failure: Exception | None) -> None:
    if failure is None and app.builder.format == "html":
        root = Path(app.srcdir)
        files = [path for pattern in _LIBRARY for path in root.glob(pattern)]
        files += [Path(app.env.doc2path(page)) for page in app.env.found_docs]
        with zipfile.ZipFile(app.outdir / f"{NAME}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(files):
                if path.is_file() and "__pycache__" not in path.parts:
                    archive.write(path, NAME / path.relative_to(root))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("build-finished", _pack)
    return {"parallel_read_safe": True}
