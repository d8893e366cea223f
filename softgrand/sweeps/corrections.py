"""The built-in receivers that have been corrected since a results file could have been written.

A row has the `revision` of the receivers that counted it. If a later correction may touch it, its blocks are run
again before any are added. So a correction that changes counts needs an entry here, with a new revision. An entry
that covers too much costs only time.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from softgrand.decoding.built_in import DEFAULT_BUDGET, UNSTATED
from softgrand.files.results import Point, settings_of
from softgrand.sweeps.experiment import Experiment
from softgrand.tracking.interface import DEFAULT_BETA_RANGE, DEFAULT_SCALE_RANGE


class Correction(NamedTuple):
    """What has changed, and whether it may touch a row, given its receiver's keys."""

    revision: int
    reason: str
    may_touch: Callable[[dict[str, Any], Point], bool]


CORRECTIONS = [
    Correction(1, "p_correct now weighs real rivals", lambda keys, _: keys.get("min_p_correct") is not None),
    Correction(
        1,
        "turbo now finds each frame's scale, and its lists weigh real rivals",
        lambda keys, _: keys.get("decoder") == "turbo",
    ),
    Correction(
        1,
        "the trackers and the learner now estimate the channel differently",
        lambda keys, _: keys.get("law") in ("tracker", "refresh", "learner"),
    ),
    Correction(
        1,
        "a search that its budget cuts short now counts as abandoned, and tied LLRs are searched differently",
        lambda keys, _: keys.get("decoder") in ("gcd", "osd", "shortlist", "trellis"),
    ),
    Correction(
        1,
        "a list now goes on past a million queries, unless that is its stated budget",
        lambda keys, point: bool(keys.get("list_size")) and point.queries_squared >= DEFAULT_BUDGET**2,
    ),
]
REVISION = max(correction.revision for correction in CORRECTIONS)


def corrections_since(point: Point) -> list[str]:
    """Say what has been corrected that may touch a row's counts."""
    if point.revision > REVISION:
        return ["the file comes from a later softgrand"]
    later = [each for each in CORRECTIONS if each.revision > point.revision]
    return [each.reason for each in later if each.may_touch(settings_of(point), point)]


def with_todays_defaults(theirs: Experiment, ours: Experiment, points: list[Point]) -> Experiment:
    """Return a stored experiment in the keys that ours has for the same receivers.

    Revision 0 stored a million queries when no budget was stated, which is today's default to a receiver that
    abandoned nothing. It also stored a tracker's first ranges when none were stated.
    """
    if any(point.revision for point in points) or not isinstance(theirs.get("receivers"), list):
        return theirs
    receivers = list(theirs["receivers"])
    for number, (old, new) in enumerate(zip(receivers, ours["receivers"], strict=False)):
        is_unstated = new["decoder"] == "auto" or (new["decoder"], new.get("budget")) == ("grand", UNSTATED)
        if not isinstance(old, dict):
            continue
        # The blocks of these two are run again, which shows if this is so.
        if old.get("decoder") == new["decoder"] == "turbo":
            receivers[number] = {"rescale": new["rescale"]} | old
        for key, first in (("beta_range", DEFAULT_BETA_RANGE), ("scale_range", DEFAULT_SCALE_RANGE)):
            if old.get(key) == list(first) and new.get(key) is None:
                old = receivers[number] = receivers[number] | {key: None}
        search = old.get("decoder", "grand"), old.get("order", "ml"), old.get("budget")
        if not is_unstated or search != ("grand", new.get("order", "ml"), DEFAULT_BUDGET):
            continue
        if abandoned := sum(point.abandoned for point in points if point.receiver == new["name"]):
            raise ValueError(
                f"receiver {new['name']!r} has been corrected since this file was written: the default budget was "
                f"{DEFAULT_BUDGET:,} queries, at which it abandoned {abandoned:,} of the file's blocks, and now it "
                f"searches on. Choose another file, or state the budget {DEFAULT_BUDGET} to carry on as before"
            )
        keys = "decoder", "order", "budget"
        receivers[number] = {key: old[key] for key in old if key not in keys}
        receivers[number] |= {key: new[key] for key in keys if key in new}
    return theirs | {"receivers": receivers}
