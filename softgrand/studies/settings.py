"""The keys that a scenario's channel and receivers may have, with their checks and defaults."""

import difflib
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

import numpy as np

from softgrand import _checks as check
from softgrand.laws.mixture import WEIGHTINGS
from softgrand.orders.additive import ORDERS
from softgrand.tracking.interface import DEFAULT_BETA_RANGE, DEFAULT_SCALE_RANGE

Settings = dict[str, Any]
Check = Callable[[str, Any], Any]
Keys = Mapping[str, tuple[Check, Any]]
MAX_BUDGET, MAX_FRAME, MAX_PILOTS = 10**15, 10_000, 1000


def known(what: str, value: Any, options: Collection[str]) -> str:
    """Return `value` if it is one of the options. Otherwise suggest the nearest."""
    if not isinstance(value, str) or value not in options:
        nearest = difflib.get_close_matches(str(value).lower(), options, n=1, cutoff=0)[0]
        raise ValueError(
            f"unknown {what} {check.show(value)}: did you mean {nearest!r}? The choices are {', '.join(options)}"
        )
    return value


def budget(name: str, value: Any) -> int | None:
    """Return a query budget. TOML has no None, so "none" stands for it."""
    return None if value is None or value == "none" else check.whole(name, value, 1, MAX_BUDGET)


def listed(each: Check, name: str, value: Any) -> list[Any]:
    """Return a list that is not empty, with each entry checked."""
    if not isinstance(value, list | tuple | range | np.ndarray) or len(value) == 0:
        raise ValueError(f"{name} must be a list that is not empty, not {check.show(value)}")
    return [each(name, entry) for entry in value]


def _choice(*options: str) -> Check:
    return partial(known, options=options)


def _whole(least: int, most: int | None = None) -> Check:
    return partial(check.whole, least=least, most=most)


def _table(keys: Keys, name: str, given: Any) -> Settings:
    """Check a table's keys and values, and fill in the defaults. None means that a key is left out."""
    if not isinstance(given, Mapping):
        raise ValueError(f"{name} must be a table of keys and values, not {check.show(given)}")
    try:
        for key in given:
            known("key", key, keys)
        return {
            key: checked(key, given[key]) if key in given else default
            for key, (checked, default) in keys.items()
        }
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _optional(checked: Check) -> tuple[Check, None]:
    return lambda name, value: None if value is None else checked(name, value), None


def _label(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or min(value) < " " or len(value) > 100:
        raise ValueError(f"{name} must be one line of up to 100 characters, not {check.show(value)}")
    return value.strip()


def _range(name: str, value: Any) -> list[float]:
    return list(check.positive_range(name, value))


_BETA: Check = partial(check.real, least=0.1, most=20)
_NOISE: Keys = {"beta": (_BETA, 2.0), "scale": (partial(check.real, least=1e-6, most=1e6), 1.0)}
_DWELLS = _optional(partial(listed, check.positive))
_CHANNELS: dict[str, Keys] = {
    "ggn": _NOISE,
    "switching": {
        "states": _optional(partial(listed, partial(_table, _NOISE))),
        "path": _optional(partial(listed, check.whole)),
        "burst_length": _optional(check.whole),
        "bursts": (check.whole, 1),
        "dwell": _DWELLS,
    },
    "drift": {
        **_NOISE,
        "beta_swing": (check.real, 0.42),
        "log_scale_swing": (partial(check.real, least=-5, most=5), 0.28),
        "period": _optional(check.positive),
        "step": _optional(check.positive),
        "dwell": _optional(check.positive),
        "frame": (_whole(1, MAX_FRAME), 240),
        "pilots": (_whole(0, MAX_PILOTS), 0),
        "pilot_period": (_whole(1), 1),
    },
}
_ONE_OF = {"switching": ("path", "burst_length", "dwell"), "drift": ("period", "step", "dwell")}

_ORDER: Keys = {"order": (_choice(*ORDERS), "ml")}
_PATHS: Keys = {
    "max_switches": _optional(check.whole),
    "dwell": _DWELLS,
    "first_state": _optional(check.whole),
    "weighting": (_choice(*WEIGHTINGS), "equal"),
}
_RANGES: Keys = {
    "beta_range": (_range, list(DEFAULT_BETA_RANGE)),
    "scale_range": (_range, list(DEFAULT_SCALE_RANGE)),
}
_LAWS: dict[str, Keys] = {
    "oracle": _ORDER,
    "fixed": {**_ORDER, "beta": _optional(_BETA)},
    "mixture": _PATHS,
    "marginal": {**_ORDER, **_PATHS},
    "tracker": {**_ORDER, **_RANGES},
    "refresh": {**_ORDER, **_RANGES, "period": _optional(_whole(1))},
}
_NEEDS = {"mixture": "switching", "marginal": "switching", "tracker": "drift", "refresh": "drift"}


def _variant(variants: dict[str, Keys], selector: str, common: Keys, name: str, given: Any) -> Settings:
    """Check a table whose other keys depend on the value of one, which defaults to the first variant."""
    default = next(iter(variants))
    chosen = given.get(selector, default) if isinstance(given, Mapping) else default
    keys = {selector: (_choice(*variants), default), **common, **variants[known(selector, chosen, variants)]}
    strays = [key for key in given if key not in keys] if isinstance(given, Mapping) else []
    owners = [[f'"{variant}"' for variant, own in variants.items() if key in own] for key in strays]
    if owners and all(owners):
        raise ValueError(
            f'{name}: {strays[0]} goes with {selector} = {" or ".join(owners[0])}, not "{chosen}"'
        )
    # A mistyped selector makes other keys look out of place, so the key that nothing owns is reported first.
    _table(keys, name, {key: None for key, own in zip(strays, owners, strict=True) if not own})
    return _table(keys, name, given)


def channel_settings(given: Any) -> Settings:
    """Return a channel's settings in full."""
    channel = _variant(_CHANNELS, "kind", {}, "channel", given)
    choices = _ONE_OF.get(channel["kind"], ())
    if choices and sum(channel[key] is not None for key in choices) != 1:
        raise ValueError(f"channel: a {channel['kind']} channel needs exactly one of {', '.join(choices)}")
    if channel["kind"] == "switching":
        if len(channel["states"] or ()) < 2:
            raise ValueError("channel: states must list at least two, as in [{scale = 1}, {scale = 3}]")
        if channel["bursts"] != 1 and channel["burst_length"] is None:
            raise ValueError("channel: bursts goes with burst_length")
        if channel["dwell"] is not None and len(channel["dwell"]) != len(channel["states"]):
            raise ValueError("channel: dwell must have an entry for each state")
    return channel


def receiver_settings(given: Any, channel: Settings, default_budget: int | None) -> list[Settings]:
    """Return each receiver's settings in full."""
    common: Keys = {"name": _optional(_label), "budget": (budget, default_budget)}
    entries = enumerate(listed(lambda _, entry: entry, "receivers", given), 1)
    receivers = [_variant(_LAWS, "law", common, f"receiver {number}", entry) for number, entry in entries]
    for number, receiver in enumerate(receivers, 1):
        law, order = receiver["law"], receiver.get("order", "ml")
        if _NEEDS.get(law, channel["kind"]) != channel["kind"]:
            raise ValueError(f'receiver {number}: law = "{law}" needs a channel of kind = "{_NEEDS[law]}"')
        if law == "refresh" and channel["pilots"] == 0:
            raise ValueError(f'receiver {number}: law = "refresh" needs the channel to have pilots')
        receiver["name"] = receiver["name"] or (order if law == "oracle" else law)
        if any(other["name"] == receiver["name"] for other in receivers[: number - 1]):
            raise ValueError(f"receiver {number}: the name {receiver['name']!r} is taken, so give it its own")
    return receivers
