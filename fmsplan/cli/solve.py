"""`fmsplan solve`: plan an instance."""

import argparse

from fmsplan.cli import exits
from fmsplan.cli.options import add_json, add_search_options
from fmsplan.cli.reading import add_reader_options, instance_from
from fmsplan.cli.streams import print_json, stdout_to_stderr
from hybrid.options import DEFAULT_METHOD, METHODS, PRIORITIES

HELP = "plan the orders of an instance, with a bound on the best possible plan"
EXAMPLE = "fmsplan solve cell.json --json"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE")
    parser.add_argument("--method", choices=METHODS, default=DEFAULT_METHOD)
    parser.add_argument("--priorities", choices=PRIORITIES, default="strict")
    parser.add_argument("--skip-unloadable", action="store_true")
    add_json(parser)
    add_search_options(parser, "heuristic")
    add_reader_options(parser)


def run(args: argparse.Namespace) -> int:
    from hybrid.solve import solve

    instance = instance_from(args.instance, args)
    with stdout_to_stderr():
        plan = solve(
            instance,
            args.method,
            args.loader,
            priorities=args.priorities,
            time_limit=args.time_limit,
            seed=args.seed,
            threads=args.threads,
            skip_unloadable=args.skip_unloadable,
        )
    print_json(plan.to_dict())
    return exits.INTERRUPTED if plan.stop_reason == "interrupted" else exits.RESULT
