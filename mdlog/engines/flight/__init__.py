"""The exact flight of a logarithmic oscillator along one axis, and its contacts with moving points."""
