"""The rows of `mdlog.analysis.kinds.BY_KIND`."""
