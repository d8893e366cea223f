"""The outputs of each notebook's last run under nbval, which the site and `make refresh` use."""

import hashlib
import json
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

import nbformat
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "_build" / "runs"


def read(path: Path) -> NotebookNode:
    return nbformat.read(path, as_version=4)


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def key(notebook: NotebookNode) -> str:
    """Return a hash of all that decides the outputs: the code cells, the library and the packages."""
    packages = sorted(path.name for path in Path(sysconfig.get_path("purelib")).glob("*.dist-info"))
    digest = hashlib.sha256(repr([sys.version, packages, [c.source for c in code_cells(notebook)]]).encode())
    for path in [ROOT / "book" / "conftest.py", *sorted((ROOT / "softgrand").rglob("[!.]*"))]:
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(bytes(path) + path.read_bytes())
    return digest.hexdigest()


def keep(path: Path, key: str, outputs: list[list[NotebookNode]]) -> None:
    """Keep the outputs of each code cell, under the key that the notebook had when its run began."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    (FOLDER / f"{path.stem}.json").write_text(json.dumps({key: outputs}))


def current(path: Path) -> NotebookNode | None:
    """Return the notebook with its kept outputs, or None if they are missing, cut short or out of date."""
    notebook = read(path)
    try:
        kept = json.loads((FOLDER / f"{path.stem}.json").read_text())[key(notebook)]
    except (FileNotFoundError, json.JSONDecodeError, KeyError):
        return None
    for count, (cell, outputs) in enumerate(zip(code_cells(notebook), kept, strict=True), 1):
        cell.execution_count, cell.outputs = count, nbformat.from_dict(outputs)
        for output in cell.outputs:
            if output.output_type == "execute_result":  # nbval's kernel does not count its cells.
                output.execution_count = count
    return notebook


def update(paths: Iterable[Path]) -> dict[Path, NotebookNode | None]:
    """Run the notebooks that are out of date, whatever text they store. Return all, with None for a failure."""
    notebooks = {path: current(path) for path in paths}
    if stale := [path for path, notebook in notebooks.items() if notebook is None]:
        options = f"-q --nbval-lax --nbval-current-env -n logical --maxprocesses {len(stale)}".split()
        subprocess.run([sys.executable, "-m", "pytest", *options, *stale], check=False)
    return notebooks | {path: current(path) for path in stale}
