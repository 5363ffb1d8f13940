"""Following the sources in the settings while the server runs.

Every worker watches for a source to fall due. The one that gets its lease harvests it, in a process
of its own so that searches do not wait.
"""

import asyncio
import gc
import logging
import multiprocessing
import os
import signal
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, suppress

from dansru.app.service.harvesting import lease
from dansru.app.service.harvesting.source import Source, configured
from dansru.app.service.service import Service
from dansru.app.settings import Settings
from dansru.store import Store, StoreError, end_with_parent

_log = logging.getLogger("dansru")
_LOOK_SECONDS = 10  # at most, between looks at the store


def _tell(line: str) -> None:
    sys.stderr.write(f"{line}\n")  # in one piece, among the lines of other processes


def _harvest(settings: Settings, source: Source, held: lease.Lease) -> None:
    from dansru.app.service.harvesting.harvest import Harvest, HarvestOptions  # here, as no worker needs them

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server
    end_with_parent()
    if hasattr(os, "nice"):
        os.nice(5)
    gc.freeze()
    gc.set_threshold(100_000)  # records are many objects, and in no cycle
    try:
        with closing(settings.open_store()) as store:
            outcome = Harvest(store, settings, source, "", held, _tell).run(HarvestOptions())
    except StoreError as error:
        sys.exit(f"Error: {source.shown}: {error}")
    if outcome.read:
        _tell(f"{source.database}, from {source.shown}: {outcome}")
    if outcome.error:
        _tell(f"Error: {source.shown}: {outcome.error}")


async def _in_a_process(store: Store, settings: Settings, source: Source, held: lease.Lease) -> None:
    process = multiprocessing.get_context("spawn").Process(target=_harvest, args=(settings, source, held))
    error = None
    try:
        process.start()
        while process.is_alive():
            await asyncio.sleep(0.1)
        error = f"the process that harvested ended with status {process.exitcode}"
    except OSError as failure:
        error = f"no process could be started to harvest: {failure.strerror}"
    finally:
        if process.is_alive():
            process.kill()  # what it has committed stays, and the next harvest goes on from there
            process.join()
        # The process has done this itself, unless it died.
        with suppress(StoreError):
            await asyncio.to_thread(held.release, store, error)


async def _follow(store: Store, settings: Settings, source: Source) -> None:
    said = ""
    while True:
        try:
            wait = await asyncio.to_thread(lease.seconds_until_due, store, source, source.every)
            if not wait and (held := await asyncio.to_thread(lease.take, store, source, "", source.every)):
                await _in_a_process(store, settings, source, held)
            said = ""
        except StoreError as error:
            if str(error) != said:
                _log.warning("%s is not followed for now: %s", source.shown, error)
            said, wait = str(error), _LOOK_SECONDS
        await asyncio.sleep(min(wait, _LOOK_SECONDS))


@asynccontextmanager
async def following(service: Service) -> AsyncIterator[None]:
    store, settings = service.store, service.settings
    tasks = [asyncio.create_task(_follow(store, settings, source)) for source in configured(settings)]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
