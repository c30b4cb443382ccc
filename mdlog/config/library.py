"""The ready configs that come with the package. The first line of each says what it is."""

from importlib import resources

from mdlog.errors import InputError


def ready_configs() -> dict[str, str]:
    """The text of each, by name."""
    files = resources.files("mdlog.config").joinpath("ready").iterdir()
    named = {file.name.removesuffix(".toml"): file for file in files if file.name.endswith(".toml")}
    return {name: named[name].read_text("utf-8") for name in sorted(named)}


def ready_name(name: str) -> str:
    """The proper spelling of a ready config's name."""
    proper, known = name.strip().lower().replace("_", "-").removesuffix(".toml"), ready_configs()
    if proper not in known:
        raise InputError(f"there is no ready config {name!r}: choose from {', '.join(known)}")
    return proper
