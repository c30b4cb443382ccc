"""The enums of rows.pxd, for Python."""
