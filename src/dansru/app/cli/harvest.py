"""The command that harvests by OAI-PMH."""

from typing import Annotated, Any

from typer import Argument, BadParameter, Exit, Option

from dansru.app.cli.options import ConfigOption, StoreOption
from dansru.app.service.harvesting.times import parse_duration, parse_time
from dansru.app.settings import load_settings


def _seconds(given: str | None, flag: str) -> float | None:
    try:
        return None if given is None else parse_duration(given)
    except ValueError as error:
        raise BadParameter(str(error), param_hint=flag) from None


def _headers(lines: list[str]) -> dict[str, str]:
    if not all(":" in line for line in lines):
        raise BadParameter("write it as 'Name: value'", param_hint="--header")
    return {name.strip(): value.strip() for name, _, value in (line.partition(":") for line in lines)}


def harvest(
    url: Annotated[str | None, Argument(help="The source's base URL; otherwise all that are known.")] = None,
    prefix: Annotated[str | None, Option(help="The metadata prefix; otherwise its best for MARC.")] = None,
    set_spec: Annotated[str | None, Option("--set", help="Only this set.")] = None,
    start: Annotated[
        str | None, Option("--from", help="Only changes from this day or time (UTC), as after a dump.")
    ] = None,
    full: Annotated[
        bool, Option("--full", help="Take everything, and remove what the source no longer has.")
    ] = False,
    force: Annotated[bool, Option("--force", help="Go on past a short list, or a mass of deletes.")] = False,
    every: Annotated[str | None, Option(help="Keep following, at this interval, such as 10m.")] = None,
    overlap: Annotated[
        str | None, Option(help="How far each harvest reaches back into the last; 10m unless set.")
    ] = None,
    header: Annotated[list[str] | None, Option(help="'Name: value', to send with each request.")] = None,
    forget: Annotated[bool, Option("--forget", help="Stop following the source; its records stay.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the counts as one JSON object.")] = False,
    store: StoreOption = None,
    database: Annotated[
        str | None, Option("--database", help="The database; `default` with a URL, and otherwise all.")
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Take a library system's records by OAI-PMH: all of them the first time, and then the changes."""
    # Imported here, as httpx is slow to import and the other commands do without.
    from dansru.app.cli.harvesting import Command
    from dansru.app.service.harvesting.harvest import HarvestOptions

    first, interval = None if start is None else parse_time(start), _seconds(every, "--every")
    if start is not None and first is None:
        raise BadParameter("write it as 2026-01-31 or 2026-01-31T22:00:00Z", param_hint="--from")
    if start and full:
        raise BadParameter("--full takes everything, so it cannot start from a date", param_hint="--from")
    if interval == 0:
        raise BadParameter("it must be more than nothing", param_hint="--every")
    options = {"prefix": prefix, "set": set_spec, "overlap": _seconds(overlap, "--overlap")}
    given: dict[str, Any] = options | {"headers": _headers(header) if header else None}
    given = {key: value for key, value in given.items() if value is not None}
    if url is None and (forget or given.keys() - {"overlap"}):
        raise BadParameter("--prefix, --set, --header and --forget need the source's URL")
    command = Command(load_settings(config, store), url, database, given, as_json)
    if forget:
        command.forget()
    elif interval:
        command.follow(HarvestOptions(first, full, force), interval)
    elif not command.once(HarvestOptions(first, full, force)):
        raise Exit(1)
