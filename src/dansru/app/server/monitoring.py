"""The routes `/-/health` and `/-/metrics`."""

import asyncio
from contextlib import suppress

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, Metric
from prometheus_client.core import GaugeMetricFamily

from dansru.app.server.source_metrics import source_metrics
from dansru.app.service.service import Service, Upgrading
from dansru.cql.diagnostics import Diagnostic
from dansru.store import StoreError


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/-")

    @router.get("/health")
    @router.head("/health")
    async def health() -> Response:
        try:
            await service.open_databases()
        except Diagnostic as error:
            upgrading = isinstance(error, Upgrading) and service.upgrader.running
            return JSONResponse(
                {"status": "upgrading" if upgrading else "unavailable", "reason": error.advice}, 503
            )
        return JSONResponse({"status": "ok"})

    @router.get("/metrics")
    async def metrics() -> Response:
        records, readable = GaugeMetricFamily("dansru_records", "Records", labels=["database"]), False
        with suppress(Diagnostic):
            for name, count in (await service.open_databases()).items():
                records.add_metric([name], count)
            readable = True
        others: list[Metric] = [
            records,
            GaugeMetricFamily("dansru_store_up", "1 if it can be read", readable),
        ]
        if readable:
            with suppress(StoreError):
                others += await asyncio.to_thread(source_metrics, service.store)
        return Response(service.request_log.metrics(others), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    return router
