"""Pictures of the bodies in a box, which snapshots and animations share."""
