"""Tables however they were saved: cells, numbers, dates and columns."""
