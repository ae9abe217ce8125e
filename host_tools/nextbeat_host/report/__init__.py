"""One self-contained HTML page that shows what happened in one or more runs."""

from nextbeat_host.report.page import check_report_path, write_report
from nextbeat_host.report.run import Run

__all__ = ["Run", "check_report_path", "write_report"]
