"""More particles need more energy: sweep both, and see where the thermostat works.

Run it twice: the second time finds every point finished.
"""

from mdlog.sweep import sweep

config = {
    "oscillator": {"kT": 1},
    "box": {"length": 11_000, "particles": 1, "collisions": "hard"},
    "initial": {"energy": 5, "seed": 1},
    "run": {"collisions": 300_000, "log": False},
}
table = sweep(config, "energy-sweep", {"box.masses": [[1], [1, 2, 0.5]], "initial.energy": [3, 7]})
print(table)
table.plot.save(table.directory / "plots", overwrite=True)
print(f"\nThe runs, summary.csv and the plots are in {table.directory}")
