"""Plots in the book's style, with captions and sliders."""

from softgrand.figures.curves import plot_results
from softgrand.figures.display import show
from softgrand.figures.queries import query_list
from softgrand.figures.sliders import explore
from softgrand.figures.style import COLOURS, GREY, MARKERS, band, panel, points

__all__ = [
    "COLOURS",
    "GREY",
    "MARKERS",
    "band",
    "explore",
    "panel",
    "plot_results",
    "points",
    "query_list",
    "show",
]
