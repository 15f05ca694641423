"""The `ptcbf` command. It sets up signals first, and imports everything heavy after that."""

import importlib
import os
import signal
import sys
from collections.abc import Sequence

BAD_INPUT = 2
FAILED = 3
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return the exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    # The matrices are tiny, so BLAS threads would only add jitter and take signals.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments[:1] == ["node"] and hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
    else:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _dispatch(arguments)
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        print("\nptcbf: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED


def _dispatch(arguments: list[str]) -> int:
    from ptcbf_ros.cli.arguments import parse

    options = parse(arguments)

    # An extension module turns a KeyboardInterrupt during its import into an ImportError.
    from ptcbf_ros.signals import sigint_deferred

    with sigint_deferred():
        home = "node" if options.command == "node" else "commands"
        commands = importlib.import_module(f"{__name__}.{home}")
        from ptcbf_ros.fields import InputError

    try:
        status: int = getattr(commands, options.command)(options)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except (InputError, OSError) as error:
        print(f"ptcbf: error: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    return status
