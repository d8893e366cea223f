"""Estimates of the channel, from pilots and from data."""

from softgrand.tracking.estimator import fit_ggn, fit_parameters

__all__ = ["fit_ggn", "fit_parameters"]
