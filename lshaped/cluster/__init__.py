"""Dask clusters, and the solver processes that their workers keep. It knows nothing of routes."""
