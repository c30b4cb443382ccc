"""A user's formula: read against a whitelist, and evaluated on arrays."""
