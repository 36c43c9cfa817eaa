"""The searches for routes of negative reduced cost, each with its kernels."""
