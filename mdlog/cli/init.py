"""`mdlog init`: write out a ready config, or list them."""

import argparse
import shlex
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="which config; without it, list them")
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="where to write it (default NAME.toml; - for standard output)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def execute(arguments: argparse.Namespace) -> None:
    from mdlog.config.library import ready_configs, ready_name
    from mdlog.storage.output import whole_file

    configs = ready_configs()
    if arguments.name is None:
        for name, text in configs.items():
            print(name.ljust(max(map(len, configs)) + 1), text.partition("\n")[0].removeprefix("# "))
        print("\nWrite one out with: mdlog init NAME [FILE]", file=sys.stderr)
        return
    name = ready_name(arguments.name)
    path = arguments.file or f"{name}.toml"
    if path == "-":
        sys.stdout.write(configs[name])
        return
    with whole_file(path, overwrite=arguments.overwrite) as draft:
        draft.write_text(configs[name], encoding="utf-8")
    print(f"Wrote {path}. Run it with: mdlog run {shlex.quote(path)} -o {name}-run", file=sys.stderr)
