"""The file formats of the benchmark libraries."""
