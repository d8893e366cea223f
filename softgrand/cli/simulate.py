"""Measure error rates and queries over a range of noise levels."""

import argparse
import sys
from collections.abc import Iterator
from typing import Any

from softgrand.cli.values import (
    CODE_HELP,
    add_code_options,
    add_decoder_options,
    add_modulation_options,
    code_options,
    levels,
    number,
    order,
)
from softgrand.decoding import OSD
from softgrand.decoding.built_in import UNSTATED
from softgrand.files.results import Results, results_text
from softgrand.orders.additive import ORDERS
from softgrand.sweeps import Scenario, read_scenario, simulate
from softgrand.sweeps.modulated import FADINGS

_RECEIVER_KEYS = {
    "order": "order",
    "front_end": "law",
    "decoder": "decoder",
    "exact": "exact",
    "margin": "margin",
    "min_p_correct": "min_p_correct",
    "list_size": "list_size",
    "symbols": "symbols",
}
_CHANNEL_KEYS = "modulation", "labels", "fading", "k_factor", "correlation", "pilots"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", nargs="?", help="a TOML scenario, or a results CSV to run again; flags override its keys")
    add("--code", help=CODE_HELP)
    add_code_options(parser)
    add_decoder_options(
        parser,
        help=f"one or more to compare on the same noise: for grand, of {','.join(ORDERS)} (default: ml); "
        "for osd, numbers (default: 2)",
    )
    add("--channel", metavar="MODULE:NAME", help="your own channel (default: Gaussian noise)")
    add(
        "--front-end",
        "--law",
        metavar="NAME",
        help="fixed, tracker or your own MODULE:NAME (default: oracle)",
    )
    add("--min-p-correct", type=float, metavar="P", help="erase a block whose word is less likely than this")
    add("--ebn0", type=levels, metavar="DB", help="noise levels, as 4,5,6 or as START:STEP:STOP")
    add("--errors", type=number, help="stop a point at this many block errors (default: 100)")
    add("--max-blocks", type=number, help="stop a point at this many blocks (default: 1e6)")
    add("--seed", type=int, help="seed of the messages and the noise (default: 1)")
    add("--workers", type=int, help="number of processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster of this scheduler")
    add("--out", metavar="FILE", help="CSV file to save to and resume from (default: print at the end)")
    add("--quiet", action="store_true", help="show no progress")

    add = add_modulation_options(parser, "complex symbols")
    add("--fading", choices=FADINGS, help="a gain for each block or each symbol (default: none)")
    add("--k-factor", type=float, metavar="K", help="direct over scattered power (default: 0, for Rayleigh)")
    add("--correlation", type=float, metavar="RHO", help="that of the scattered part, from gain to gain")
    add("--pilots", type=int, metavar="N", help="pilots a block, for --front-end tracker or refresh")


def run(options: argparse.Namespace) -> int:
    flags = {key: getattr(options, key) for key in ("code", "channel", "errors", "max_blocks", "seed")}
    given: dict[str, Any] = {k: v for k, v in (flags | {"ebn0_db": options.ebn0}).items() if v is not None}
    given |= code_options(options)
    if channel := {key: getattr(options, key) for key in _CHANNEL_KEYS if getattr(options, key) is not None}:
        flag = "--" + next(iter(channel)).replace("_", "-")
        if options.scenario is not None or options.channel is not None:
            raise ValueError(f"a scenario or --channel sets up the channel, so leave {flag} out")
        if options.modulation is None:
            raise ValueError(f"{flag} goes with --modulation")
        given["channel"] = channel
    if options.budget != UNSTATED:
        given["budget"] = options.budget
    receiver = {
        key: getattr(options, flag)
        for flag, key in _RECEIVER_KEYS.items()
        if getattr(options, flag) is not None
    }
    if options.scenario is not None:
        for flag in _RECEIVER_KEYS:
            if getattr(options, flag) is not None:
                raise ValueError(
                    f"a scenario sets up each of its receivers, so leave --{flag.replace('_', '-')} out"
                )
        scenario = read_scenario(options.scenario, **given)
    elif options.code is None or options.ebn0 is None:
        raise ValueError("give a scenario file, or both --code and --ebn0")
    else:
        scenario = Scenario(**given, receivers=_one_an_order(receiver) if options.order else [receiver])
    points = simulate(
        scenario,
        options.out,
        workers=options.workers,
        scheduler=options.scheduler,
        progress=not options.quiet,
    )
    if options.out is None:
        sys.stdout.write(results_text(points))
        sys.stdout.flush()
    for line in _budget_summary(scenario, points):
        print("softgrand:", line, file=sys.stderr)
    return 0


def _one_an_order(receiver: dict[str, Any]) -> list[dict[str, Any]]:
    """Return a receiver for each order in the list. GRAND's are named ml, orb and so on, and OSD's osd-1, osd-2."""
    orders = dict.fromkeys(map(order, receiver["order"].split(",")))
    numbered = "osd-{}" if len(orders) > 1 else "osd"
    return [
        receiver | {"order": each, "name": each if isinstance(each, str) else numbered.format(each)}
        for each in orders
    ]


def _budget_summary(scenario: Scenario, points: Results) -> Iterator[str]:
    """Yield a line for each receiver whose errors may say more about its budget than about the code."""
    for receiver in scenario.receivers:
        name, most = receiver["name"], receiver.get("budget")
        ruled = [point for point in points[name] if 2 * point.abandoned > point.errors]
        if ruled and most is not None and receiver["decoder"] == "grand":
            errors, abandoned = sum(p.errors for p in ruled), sum(p.abandoned for p in ruled)
            yield (
                f"the budget decides the result of {name!r} at {', '.join(f'{p.ebn0_db:g}' for p in ruled)} dB: "
                f"{abandoned:,} of {errors:,} errors are blocks abandoned after {most:,} queries. "
                "To measure the code itself, raise the budget"
                + ("" if receiver["law"] == "mixture" else ", or try the decoder gcd")
            )
        if receiver["decoder"] == "osd" and OSD(receiver["order"], most).is_cut_short(scenario.code):
            yield f"the budget of {most:,} may have cut {name!r} short, so it is not plain OSD of its order"
