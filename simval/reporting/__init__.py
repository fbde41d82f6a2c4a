"""Terminal, HTML, JSON and table output."""

from simval.reporting.notebook import notebook_html
from simval.reporting.plots import plot
from simval.reporting.writing import write_report

__all__ = ["notebook_html", "plot", "write_report"]
