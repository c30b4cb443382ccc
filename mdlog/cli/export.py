"""`mdlog export`: write a run's samples for other tools."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="the run directory")
    parser.add_argument("file", metavar="FILE", help="the file to write: .csv, .h5md or .extxyz")
    parser.add_argument("--every", type=float, default=1, metavar="N", help="keep one sample time in N")
    parser.add_argument("--replica", type=int, metavar="K", help="keep one replica of an ensemble")
    parser.add_argument(
        "--table", default="samples", help="what a .csv holds: samples (the default), collisions or section"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def execute(arguments: argparse.Namespace) -> None:
    from mdlog.api.stored import open_run

    options = {name: getattr(arguments, name) for name in ("overwrite", "table", "every", "replica")}
    open_run(arguments.directory).export(arguments.file, **options)
