"""Kept only until benchmarks/hedge.py imports `status_of` itself."""

from entrepot.analysis.study.answers import status_of as job_status

__all__ = ["job_status"]
