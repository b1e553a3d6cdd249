"""The report of a whole store: findings, figures, tables, failures and provenance."""

from .page import write_report

__all__ = ["write_report"]
