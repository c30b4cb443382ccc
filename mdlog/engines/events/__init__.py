"""What every event-driven engine shares: the clock, the calendar, the loop, ensembles and snapshots."""
