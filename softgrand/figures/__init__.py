"""Plots in the book's style, with captions and sliders."""

from softgrand.figures.display import show
from softgrand.figures.sliders import explore
from softgrand.figures.style import COLOURS, GREY, MARKERS, band, panel, points

__all__ = ["COLOURS", "GREY", "MARKERS", "band", "explore", "panel", "points", "show"]
