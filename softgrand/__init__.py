"""Soft GRAND decoding under channel switching and drift."""

from softgrand.channels import GGN, SwitchingChannel, path_count
from softgrand.codes import LinearCode, bch_code, crc_code, extended_bch_code, hamming_code, random_code
from softgrand.decoding import Decoding, decode
from softgrand.laws import MixtureLaw, ProductLaw
from softgrand.theory.kernels import error_probability, false_acceptance_probability
from softgrand.tracking import PeriodicRefresh, Receiver, Tracker, fit_ggn

__all__ = [
    "GGN",
    "Decoding",
    "LinearCode",
    "MixtureLaw",
    "PeriodicRefresh",
    "ProductLaw",
    "Receiver",
    "SwitchingChannel",
    "Tracker",
    "bch_code",
    "crc_code",
    "decode",
    "error_probability",
    "extended_bch_code",
    "false_acceptance_probability",
    "fit_ggn",
    "hamming_code",
    "path_count",
    "random_code",
]
