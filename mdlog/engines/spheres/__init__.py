"""The event engine for hard disks and spheres. docs/method-spheres.md has the method."""
