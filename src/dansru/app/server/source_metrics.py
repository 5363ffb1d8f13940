"""The metrics of OAI-PMH sources: each one's last success, lag and last error."""

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily

from dansru.app.service.harvesting.status import lag_of, source_rows
from dansru.store import Store


def source_metrics(store: Store) -> list[Metric]:
    """Anyone may read the metrics, so the sources of closed databases are left out."""

    def family(name: str, help: str, *labels: str) -> GaugeMetricFamily:
        return GaugeMetricFamily(f"dansru_harvest_{name}", help, labels=["database", "source", *labels])

    success = family("last_success_timestamp_seconds", "When a harvest last succeeded; 0 if never")
    lag = family("lag_seconds", "Time since the last complete harvest began")
    error = family("last_error", "1 if the last harvest failed", "error")
    with store.snapshot() as snapshot:
        rows = [row for row in source_rows(store) if not snapshot.access(row.database).closed]
    seen = set()
    for row in rows:
        labels = (row.database, row.shown)
        if labels in seen:  # they differ only in what is hidden
            labels = (row.database, f"{row.shown} #{row.id % 10_000}")
        seen.add(labels)
        success.add_metric(labels, row.succeeded)
        if row.complete_to:
            lag.add_metric(labels, lag_of(row))
        error.add_metric((*labels, row.error), bool(row.error))
    return [success, lag, error] if rows else []
