"""Where a smooth system can go, and where its potential is lowest."""
