"""What to tell someone who writes a key from another program."""

# Words that are too far from ours for a match by spelling.
SYNONYMS = {
    "temperature": "kT",
    "t": "kT",
    "l": "length",
    "n": "particles",
    "e": "energy",
    "timestep": "dt",
    "time_step": "dt",
    "steps": "time",
    "duration": "time",
    "velocities": "momenta",
    "walls": "bounds",
    "limits": "bounds",
    "diameter": "sigma",
    "spheres": "particles",
    "disks": "particles",
    "atoms": "particles",
}
WORDS_FOR_COUNT = ("n", "particles", "size", "coordinates", "degrees_of_freedom")

_LENGTHS = "box.length gives the shape: a number for rods, [Lx, Ly] for disks, and [Lx, Ly, Lz] for spheres"
_PACKING = (
    "give box.particles and box.length. At a packing φ, n spheres need a volume of n π sigma³ / 6φ, and n "
    "disks an area of n π sigma² / 4φ"
)
_PERIODIC = 'list the periodic axes, as in box.periodic = ["y", "z"]. The others have walls'
_SHAPE = "in a box of disks or spheres, oscillator.dimensions is 1 for a plane, and 2 or 3 for a ball"
_DRAWN = "a start is drawn with initial.energy or initial.kT, or given by initial.positions and momenta"


# By table, for keys that no single one of ours stands for.
ADVICE = {
    "box": {
        **dict.fromkeys(("dimensions", "dimension", "dim", "ndim", "size", "shape", "cell"), _LENGTHS),
        **dict.fromkeys(("lx", "ly", "lz", "width", "height", "depth"), _LENGTHS),
        **dict.fromkeys(("density", "rho", "packing", "packing_fraction", "volume_fraction"), _PACKING),
        **dict.fromkeys(("area_fraction", "phi", "eta", "volume", "area"), _PACKING),
        **dict.fromkeys(("pbc", "boundary", "boundaries", "boundary_conditions", "walls"), _PERIODIC),
        "radius": "box.sigma is the diameter of every body, so give it twice the radius",
        **dict.fromkeys(("radii", "diameters", "sigmas"), "all bodies have one diameter, box.sigma"),
    },
    "oscillator": {
        **dict.fromkeys(("shape", "plane", "ball", "geometry"), _SHAPE),
        **dict.fromkeys(("axis", "normal"), "a plane always moves along x"),
        **dict.fromkeys(("radius", "diameter", "sigma", "thickness"), "in a box it is box.sigma across"),
    },
    "initial": dict.fromkeys(("lattice", "random"), _DRAWN),
}
