"""The names, keywords and flags that the README, the manual and the chapters of release 744fda4 show.

A name in the API reference is listed with all its arguments, and any other with the keywords that the docs give
it. Those after a `*` are only passed by keyword. Defaults are free to change.
"""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest

from softgrand.cli import main

RELEASE = Path(__file__).parent / "744fda4"


def is_set_on_instances(owner, name):
    classes = [base for base in getattr(owner, "__mro__", ()) if base.__module__.startswith("softgrand")]
    return any(re.search(rf"\bself\.{name}\b|\n    {name}: ", inspect.getsource(base)) for base in classes)


def check(line):
    """Raise an error if a name is gone, or no longer takes the arguments that the line lists."""
    address, _, listed = line.partition("(")
    module, _, name = address.rpartition(".")
    if not listed and is_set_on_instances(pkgutil.resolve_name(module), name):
        return
    value = pkgutil.resolve_name(address)
    if listed:
        signature = inspect.signature(value)
        signature.bind_partial(**dict.fromkeys(re.findall(r"\w+", listed)))
        in_order = re.findall(r"\w+", listed.partition("*")[0])
        places = [p.name for p in signature.parameters.values() if p.kind == p.POSITIONAL_OR_KEYWORD]
        assert [name for name in places if name != "self"][: len(in_order)] == in_order


@pytest.mark.parametrize(
    "line", (RELEASE / "names.txt").read_text().splitlines(), ids=lambda line: line.partition("(")[0]
)
def test_a_name_is_still_there_and_takes_its_arguments(line):
    check(line)


@pytest.mark.parametrize("line", ["gone", "LinearCode.gone", "GGN(beta, *, gone)", "GGN(scale, beta)"])
def test_a_lost_name_a_lost_keyword_and_a_moved_argument_are_noticed(line):
    with pytest.raises((AttributeError, TypeError, AssertionError)):
        check(f"softgrand.{line}")


@pytest.mark.parametrize(
    "line", (RELEASE / "flags.txt").read_text().splitlines(), ids=lambda line: line.split()[0]
)
def test_a_command_still_has_its_flags(line, capsys):
    command, *flags = line.split()
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(flags) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out))
