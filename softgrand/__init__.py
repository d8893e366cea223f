"""Soft GRAND decoding under channel switching and drift."""

from softgrand.channels import GGN, path_count
from softgrand.laws import MixtureLaw, ProductLaw
from softgrand.theory.kernels import error_probability, false_acceptance_probability
from softgrand.tracking import fit_ggn

__all__ = [
    "GGN",
    "MixtureLaw",
    "ProductLaw",
    "error_probability",
    "false_acceptance_probability",
    "fit_ggn",
    "path_count",
]
