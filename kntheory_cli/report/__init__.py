"""The report: what is computed, how it is put into words, and the page."""
