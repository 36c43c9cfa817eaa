"""An open search as data: saved in a file, or lent to other processes."""
