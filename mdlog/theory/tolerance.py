"""How near to Gibbs a run has to be, and how near its set-up."""

# The KS distance below which a run counts as canonical, unless the user chooses another.
TOLERANCE = 0.02
# A plan's bias takes this share of the tolerance, and leaves the rest to a run's noise.
BIAS_SHARE = 0.25
# The laws are good to a tenth of this or better.
FINEST_ACCURACY = 1e-4
