"""A fit, an average or a book as one HTML page, which loads nothing and can be sent as it is."""

from garchzoo.report.page import Request, write

__all__ = ["Request", "write"]
