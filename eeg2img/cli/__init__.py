"""The command line. It parses, calls the library and prints; heavy imports wait for a command."""

import gc
import io
import os
import sys
import warnings

import typer

import eeg2img
from eeg2img.cli import _data, _events, _models, _patients, _reviewer, _studies, _training
from eeg2img.cli._groups import with_groups

__all__ = ["main"]
from eeg2img.cli._options import UNTIL_THE_END

_app = typer.Typer(
    help="EEG as images: train, score and explain seizure detectors. A research tool, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _commands in (
    (_training.demo, _data.info, _data.encode, _training.train, _training.evaluate),
    (_models.predict, _models.explain, _events.detect, _events.score),
    (_patients.review, _patients.adapt),
    (
        _studies.compare,
        _reviewer.controls,
        _reviewer.learning_curve,
        _reviewer.tune,
        _reviewer.validate,
    ),
    (_studies.audit, _studies.reproduce, _training.recipes),
):
    for _command in _commands:
        _app.command()(with_groups(_command))


@_app.callback(invoke_without_command=True)
def _root(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    if version:
        print(f"eeg2img {eeg2img.__version__}")
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit. Set ``EEG2IMG_DEBUG=1`` to see the traceback of an error."""
    # Importing TensorFlow and tracing networks make millions of lasting objects, which the
    # collector would otherwise scan again and again.
    gc.set_threshold(200_000)
    _write_any_letter()
    with warnings.catch_warnings(), UNTIL_THE_END:
        warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
        try:
            _app(arguments, prog_name="eeg2img")
        except (ValueError, OSError, MemoryError, ImportError) as error:
            if os.environ.get("EEG2IMG_DEBUG"):
                raise
            cause = str(error) or (
                "out of memory" if isinstance(error, MemoryError) else repr(error)
            )
            print(f"Error: {cause}", file=sys.stderr)
            sys.exit(1)


def _write_any_letter() -> None:
    """Windows gives redirected output a code page that lacks most letters; such output becomes UTF-8."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                encoding=None if stream.isatty() else "utf-8", errors="backslashreplace"
            )
