"""Estimates of the channel, from pilots and from data."""

from softgrand.tracking.estimator import fit_ggn, fit_parameters
from softgrand.tracking.filter import Tracker
from softgrand.tracking.interface import ChannelTracker
from softgrand.tracking.receiver import Receiver, Reception
from softgrand.tracking.refresh import PeriodicRefresh

__all__ = [
    "ChannelTracker",
    "PeriodicRefresh",
    "Receiver",
    "Reception",
    "Tracker",
    "fit_ggn",
    "fit_parameters",
]
