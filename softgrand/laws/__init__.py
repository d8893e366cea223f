"""Query laws: the probability of a correction, and its place in the order."""

from softgrand.laws.enumeration import all_corrections, product_log_probs, ranks_of
from softgrand.laws.mixture import MixtureLaw
from softgrand.laws.product import ProductLaw

__all__ = ["MixtureLaw", "ProductLaw", "all_corrections", "product_log_probs", "ranks_of"]
