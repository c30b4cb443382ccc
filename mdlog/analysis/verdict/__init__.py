"""Whether a run was canonical, and if not, why."""
