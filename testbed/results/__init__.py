"""What a run leaves behind: results.json, its time series, and the folder that holds them."""

from testbed.results.document import FORMAT, Results

__all__ = ["FORMAT", "Results"]
