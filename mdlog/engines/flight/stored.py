"""What a snapshot holds of an Oscillator (oscillator.pxd). The names on the left never change."""

from mdlog.engines.events.snapshots import AS_AT_START, Field

_FIELDS = (
    Field("kT", "kT", AS_AT_START),
    Field("oscillator_work", "work", 0.0),
    Field("orbit_top_speed", "orbit.top_speed"),
    Field("orbit_reach", "orbit.reach"),
    Field("orbit_quarter", "orbit.quarter"),
    Field("orbit_direction", "orbit.direction"),
    Field("orbit_phase", "orbit.phase"),
    Field("orbit_speed", "orbit.speed"),
    Field("left_contact_delay", "left_contact.delay"),
    Field("left_contact_position", "left_contact.motion.position"),
    Field("left_contact_velocity", "left_contact.motion.velocity"),
    Field("right_contact_delay", "right_contact.delay"),
    Field("right_contact_position", "right_contact.motion.position"),
    Field("right_contact_velocity", "right_contact.motion.velocity"),
    Field("scale_exponent", "scale_exponent"),
)


def oscillator_fields(path: str) -> tuple[Field, ...]:
    """For the oscillators at this path in a replica's state."""
    return tuple(field._replace(member=f"{path}.{field.member}") for field in _FIELDS)
