"""Scoring graphs against references, and comparing them."""

from edrflow.evaluation.comparison import Comparison, compare, evaluate
from edrflow.evaluation.measures import score

__all__ = ["Comparison", "compare", "evaluate", "score"]
