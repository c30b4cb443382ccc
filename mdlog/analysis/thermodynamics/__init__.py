"""What a driven box, or one between several oscillators, shows: profiles, heat currents and work."""
