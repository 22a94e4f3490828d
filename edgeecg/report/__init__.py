"""Reports: single HTML files that work offline."""

from edgeecg.report.page import write_analysis_report, write_evaluation_report, write_verify_report

__all__ = ["write_analysis_report", "write_evaluation_report", "write_verify_report"]
