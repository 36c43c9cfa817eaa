"""Pictures, the report and the workbook. A ``plot_`` function draws on ``ax``, or a new figure."""

from lshaped.report.charts import plot_comparison, plot_costs, plot_frontier, plot_progress
from lshaped.report.maps import plot_driven, plot_routes, save_plot
from lshaped.report.page import save_report
from lshaped.report.workbook import save_workbook

__all__ = [
    "plot_comparison",
    "plot_costs",
    "plot_driven",
    "plot_frontier",
    "plot_progress",
    "plot_routes",
    "save_plot",
    "save_report",
    "save_workbook",
]
