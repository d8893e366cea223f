"""Estimates of a complex gain that is constant in a block and drifts from block to block.

Start at `tracker.py`. Its compiled loop is `rivals.py`, in which `peaks.py` turns a block into Gaussian measurements of
the gain, and `bank.py` filters those under many laws of drift at once. All three work in units where the noise has
variance 1 and the points have mean energy 1. `turns.py` weighs the turns of the constellation, `level.py` checks
the noise, and `estimate.py` holds the result. `refresh.py` is the paper's scheme, and `inputs.py`
reads the arguments of both.
"""

from softgrand.tracking.gain.refresh import GainRefresh
from softgrand.tracking.gain.tracker import GainTracker

__all__ = ["GainRefresh", "GainTracker"]
