"""Options written as text, as on the command line and in a row of a batch.

Nothing here imports numpy or numba until a file is read, so that ``--help`` is instant.
"""
