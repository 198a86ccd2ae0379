"""From a figure to what stands behind it. `showing` makes the page, from what `sums` or `sources` finds."""
