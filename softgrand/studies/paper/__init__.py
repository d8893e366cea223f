"""The paper's numerical study, at its full size."""

from softgrand.studies.paper import setting
from softgrand.studies.paper.comparison import Row, Study, run_study
from softgrand.studies.paper.tracking import best_period

__all__ = ["Row", "Study", "best_period", "run_study", "setting"]
