"""A small sweep for each kind of receiver. Run it with a release's library, and the folder to fill.

test_receivers.py holds today's code to the files that this wrote, so never record a release twice.
"""

import sys
from pathlib import Path

import numpy as np
import scipy

import softgrand as sg


def faded(words, ebn0_db, rate, rng):
    noise, gain = sg.GGN.awgn(ebn0_db, rate), rng.rayleigh(0.5**0.5, (len(words), 1))
    y = gain * (1 - 2 * words) + noise.noise(words.shape, rng)
    return sg.Observation(y, gain * noise.llr(y))


def clipped(seen):
    return np.clip(seen.y, -1, 1)


def signs(seen):
    return np.sign(seen.y)


def one_flip(code, llr):
    words = (llr < 0).astype(int)
    bad = code.syndrome(words).any(axis=1)
    words[bad, abs(llr[bad]).argmin(axis=1)] ^= 1
    return words


class OwnNoise:
    def __init__(self):
        self.rng = np.random.default_rng(3)

    def __call__(self, words, ebn0_db, rate, rng):
        noise = sg.GGN.awgn(ebn0_db, rate)
        y = noise.transmit(words, self.rng)
        return sg.Observation(y, noise.llr(y))


BURSTS = {"kind": "switching", "states": [{}, {"scale": 3}], "dwell": [20, 5], "frame": 50}
DRIFT = {"kind": "drift", "beta": 1.5, "period": 25, "frame": 50, "pilots": 12, "pilot_period": 4}
QAM = {"modulation": "16qam", "fading": "block", "correlation": 0.99, "pilots": 2, "frame": 50}
MIXTURE = {"law": "mixture", "dwell": [20, 5], "weighting": "evidence"}
LOW_RATE = {"code": "ebch:64,36", "ebn0_db": 2, "max_blocks": 12}
# Each has its receiver, and the keys in which its scenario differs from that of `scenario`.
SWEEPS = {
    "default": ({}, {}),
    "default-abandoning": ({}, LOW_RATE),
    "orb": ({"order": "orb"}, {}),
    "orb-abandoning": ({"order": "orb"}, LOW_RATE),
    "orb1": ({"order": "orb1"}, {}),
    "hard": ({"order": "hard"}, {}),
    "budget": ({"budget": 50}, {}),
    "no-budget": ({"budget": "none"}, {}),
    "list": ({"list_size": 4}, {}),
    "erasing": ({"min_p_correct": 0.9}, {}),
    "list-erasing": ({"list_size": 4, "min_p_correct": 0.9}, {}),
    "gcd": ({"decoder": "gcd"}, {}),
    "gcd-exact": ({"decoder": "gcd", "exact": True}, {}),
    "gcd-cut-short": ({"decoder": "gcd", "budget": 3}, {}),
    "gcd-erasing": ({"decoder": "gcd", "min_p_correct": 0.9}, {}),
    "gcd-ties": ({"decoder": "gcd", "law": signs}, {}),
    "osd": ({"decoder": "osd"}, {}),
    "osd-cut-short": ({"decoder": "osd", "budget": 3}, {}),
    "trellis": ({"decoder": "trellis"}, {}),
    "trellis-erasing": ({"decoder": "trellis", "min_p_correct": 0.9}, {}),
    "turbo": ({}, {"code": "product:ebch:16,11", "ebn0_db": 1.5}),
    "fixed": ({"law": "fixed", "beta": 2}, {"channel": {"beta": 1}}),
    "told": ({"law": "told"}, {"channel": BURSTS, "ebn0_db": 6}),
    "mixture": (MIXTURE, {"channel": BURSTS, "ebn0_db": 6}),
    "marginal": (MIXTURE | {"law": "marginal"}, {"channel": BURSTS, "ebn0_db": 6}),
    "shortlist": (MIXTURE | {"decoder": "shortlist"}, {"channel": BURSTS, "ebn0_db": 6}),
    "shortlist-cut-short": (
        MIXTURE | {"decoder": "shortlist", "budget": 3},
        {"channel": BURSTS, "ebn0_db": 6},
    ),
    "learner": ({"law": "learner"}, {"channel": BURSTS, "ebn0_db": 6}),
    "tracker": ({"law": "tracker"}, {"channel": DRIFT}),
    "refresh": ({"law": "refresh", "period": 8}, {"channel": DRIFT}),
    "complex": ({}, {"channel": QAM, "ebn0_db": 8}),
    "complex-told": ({"law": "told"}, {"channel": QAM, "ebn0_db": 8}),
    "complex-tracker": ({"law": "tracker"}, {"channel": QAM, "ebn0_db": 8}),
    "complex-refresh": ({"law": "refresh"}, {"channel": QAM, "ebn0_db": 8}),
    "symbols": ({"symbols": True}, {"channel": QAM, "ebn0_db": 8}),
    "own-noise": ({}, {"channel": sg.Noise(scipy.stats.t(3))}),
    "own-channel": ({}, {"channel": faded, "ebn0_db": 8}),
    "own-generator": ({}, {"channel": OwnNoise()}),
    "own-front-end": ({"law": clipped}, {}),
    "own-decoder": ({"decoder": one_flip}, {}),
}


def scenario(name, stage="finished"):
    receiver, changes = SWEEPS[name]
    keys = {"code": "ebch:32,21", "ebn0_db": 2.5, "errors": 1000, "max_blocks": 150, "seed": 5} | changes
    keys["max_blocks"] //= 2 if stage == "begun" else 1
    return sg.Scenario(receivers=[receiver], **keys)


if __name__ == "__main__":
    from tests.release import receivers  # A results file names each part by its module.

    for name in SWEEPS:
        for stage in ("begun", "finished"):
            sg.simulate(receivers.scenario(name, stage), Path(sys.argv[1], f"{name}-{stage}.csv"), workers=1)
