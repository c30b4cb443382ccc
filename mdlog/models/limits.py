"""Sizes past which input is refused at once."""

MAX_PARTICLES = 1_000_000
MAX_REPLICAS = 65_536
# Particles times replicas.
MAX_BODIES = 4_000_000
MAX_PROTOCOL_STEPS = 100_000
MAX_COUNT = 2**62
# The largest integer of TOML.
MAX_SEED = 2**63 - 1

# At this length, in sigma, positions by the walls round to sigma / 16. It admits L = 10 exp(E/kT) to 32 kT.
MAX_BOX_LENGTH = 1e15
# In 2D and 3D rounding also turns the line of centres. At this length, in sigma, it is good to 1e-7.
MAX_SPHERE_BOX_LENGTH = 1e9
# In kT. The square of the oscillator's reach, exp(2 E/kT), has to fit a double.
MAX_OSCILLATOR_ENERGY = 300.0
# In kT, in the singular well. X / reach = exp(-kinetic energy / kT) has to fit a double.
MAX_SINGULAR_KINETIC_ENERGY = 500.0
# In kT, of a start in the truncated well. Further down, the squares of speeds underflow.
LEAST_ENERGY = 1e-200
# A box's parameters stay within this factor of 1, so that their products neither overflow nor underflow.
MAX_MAGNITUDE = 1e40
# A smooth model multiplies at most three of its parameters. In SI units a thermostat's inertia, kT τ², is
# 4e-45 for argon, and far less for cold atoms or nuclei.
MAX_SMOOTH_MAGNITUDE = 1e100
