"""The collision log: its filters, its summary and its printed table."""
