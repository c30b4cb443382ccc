"""The rows of `mdlog.plots.kinds.BY_KIND`."""
