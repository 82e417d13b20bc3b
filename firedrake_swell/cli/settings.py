"""From a command line to the settings of a case."""

from .._released import forward
from ..cases.settings import (
    Settings,
    check_designing,
    check_single,
    check_sweep,
    check_transient,
    resolve_settings,
)
from .arguments import Arguments


def resolve(arguments: Arguments) -> Settings:
    return resolve_settings(arguments.source)


def check(settings: Settings, arguments: Arguments) -> None:
    """Refuse combinations that contradict each other, or the command."""
    given, source = arguments.given, arguments.source
    settings.check()
    if arguments.command == "sweep":
        check_sweep(source, settings)
    elif arguments.command == "design":
        check_designing(source, settings)
    else:
        check_single(source, settings)
        check_transient(settings, given.output, given.start_from, given.animate)


forward(__name__)
