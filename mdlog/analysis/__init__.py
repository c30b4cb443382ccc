"""What a run shows: its distributions, a verdict on its thermostat, and its collisions."""
