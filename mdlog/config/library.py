"""The ready configs that come with the package. The first line of each says what it is."""

from importlib import resources

from mdlog.errors import InputError


def ready_configs() -> dict[str, str]:
    """The text of each, by name."""
    files = sorted(resources.files("mdlog.config").joinpath("ready").iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".toml"): file.read_text("utf-8")
        for file in files
        if file.name.endswith(".toml")
    }


def ready_name(name: str) -> str:
    """The proper spelling of a ready config's name."""
    proper, known = name.strip().lower().replace("_", "-").removesuffix(".toml"), ready_configs()
    if proper not in known:
        raise InputError(f"there is no ready config {name!r}: choose from {', '.join(known)}")
    return proper
