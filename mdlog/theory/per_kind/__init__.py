"""The rows of `mdlog.theory.kinds.BY_KIND`. Every run loads them, so they import SciPy only on use."""
