"""Few-body molecular dynamics thermostated by a logarithmic oscillator."""
