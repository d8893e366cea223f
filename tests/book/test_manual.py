"""The README's and the manual's examples, run as a reader would run them."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from softgrand.files.results import read_results

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "book" / "manual").glob("*.md"))]
BLOCK = re.compile(r"^```(.*?)\n(?::caption: (\S+)\n\n)?(.*?)^```", re.DOTALL | re.MULTILINE)


def follow(page, folder):
    """Save the page's named files, and run its softgrand commands and then its Python. Return what they print."""
    commands, script = [], ""
    for language, name, text in BLOCK.findall(page.read_text()):
        if name:
            (folder / name).write_text(text)
        elif language == "python":
            script += text
        elif language == "sh":
            commands += [
                ["-m", *shlex.split(line, comments=True)]
                for line in text.splitlines()
                if line.startswith("softgrand ")
            ]
    printed = ""
    for arguments in [*commands, ["-c", script]]:
        finished = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
        assert finished.returncode == 0, finished.stderr
        printed += finished.stdout
    return printed


def test_the_walk_through_gets_from_an_alist_file_to_a_plot(tmp_path):
    printed = follow(ROOT / "book" / "manual" / "your-own-code.md", tmp_path)
    points = read_results(tmp_path / "run.csv")
    assert [(point.n, point.k) for point in points] == [(8, 4)] * 16
    assert all(
        soft.errors == 300 < hard.errors for soft, hard in zip(points[:14:2], points[1:14:2], strict=True)
    )
    assert (tmp_path / "run.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "notebook.png").stat().st_size > 10_000
    assert "0,00000000,0000,2,0," in printed
    assert "1,11111111,1111,2,0," in printed


@pytest.mark.parametrize("name", ["README", "codes", "decoder", "tracking"])
def test_the_examples_on_a_page_run_and_print_something(name, tmp_path):
    (page,) = (page for page in PAGES if page.stem == name)
    assert follow(page, tmp_path).strip()
