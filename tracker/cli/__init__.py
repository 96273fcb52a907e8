"""The command line: picks the sub-command, and turns every failure into one line and an exit status."""

import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module

from tracker.cli import startup
from tracker.cli.precompiling import Precompiler
from tracker.cli.terminal import note_compiling, say
from tracker.errors import UsageError, explain, warnings_to

DONE, FAILED, WRONG_USAGE, INTERRUPTED = 0, 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with `argv`, by default the process's own, and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    command = arguments.pop(0) if _starts_with_command(arguments) else "follow"
    is_whole_process = argv is None and command == "follow"
    if is_whole_process:
        startup.hurry()
    try:
        with (
            warnings.catch_warnings(),
            note_compiling(arguments),
            Precompiler() if is_whole_process else nullcontext(),
        ):
            warnings.showwarning = warnings_to(lambda message: say(f"warning: {message}"))
            return int(import_module(f"tracker.cli.{command}").main(arguments))
    except SystemExit as exit:  # argparse, after --help or a usage message
        return exit.code if isinstance(exit.code, int) else FAILED
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        return DONE
    except Exception as error:
        message = explain(error)
        if message is None:
            raise
        say(f"error: {message}")
        return WRONG_USAGE if isinstance(error, UsageError) else FAILED
    finally:
        _drop_unwritable_output()


def _starts_with_command(arguments: list[str]) -> bool:
    """A video may be called "export" or "review": then the arguments also say what to track in it."""
    flags = {word.partition("=")[0] for word in arguments}
    tracks = flags & {"--bbox", "--target", "--annotations", "--rulers"}
    return arguments[:1] in (["find"], ["batch"]) or (
        arguments[:1] in (["export"], ["review"]) and not tracks
    )


def _drop_unwritable_output() -> None:
    # Python flushes standard output as it exits, and would complain again of a closed pipe or a full disk.
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
