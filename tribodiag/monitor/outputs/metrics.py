"""The monitor's state for Prometheus."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tribodiag.errors import InputError, import_extra
from tribodiag.monitor.addresses import parse_address
from tribodiag.monitor.events import STATE_WORDS, Status


@contextmanager
def serve_metrics(address: str | int, status: Callable[[], Status]) -> Iterator[str]:
    """Serve /metrics in a thread, and yield its URL."""
    prometheus = import_extra("prometheus_client", extra="metrics", purpose="--metrics")
    host, port = parse_address("--metrics", address)
    registry = prometheus.CollectorRegistry()
    registry.register(_Collector(status))
    prometheus.ProcessCollector(registry=registry)
    try:
        server, _ = prometheus.start_http_server(port, host, registry)
    except (OSError, UnicodeError) as error:
        raise InputError(f"--metrics cannot listen on {address}: {error}. Choose another port.") from error
    try:
        yield f"http://{f'[{host}]' if ':' in host else host}:{server.server_port}/metrics"
    finally:
        server.shutdown()
        server.server_close()


class _Collector:
    def __init__(self, status: Callable[[], Status]) -> None:
        self._status = status

    def collect(self) -> Iterator[Any]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        now = self._status()
        for name, meaning, value in (
            ("alarm", "1 while an alarm stands", now.alarm is not None),
            ("alert", "1 while an alert stands, and no alarm", now.alert is not None),
            ("sensor_ok", "1 while the microphone gives sound", now.sensor_ok),
            ("disk_ok", "1 while everything can be written", now.disk_ok),
            ("level_dbfs", "Level of the latest window", now.level_db),
            ("departure_db", "Held rise over the baseline", now.departure_db),
            ("fretting_evidence_db", "Held rise of both gap tones", now.fretting_db),
        ):
            yield GaugeMetricFamily(f"tribodiag_{name}", meaning, float(value))
        yield CounterMetricFamily("tribodiag_alarms", "Alarms in this folder", now.alarms)
        yield CounterMetricFamily("tribodiag_heard_seconds", "Sound judged since the start", now.heard_s)
        states = GaugeMetricFamily("tribodiag_state", "1 for the present state", labels=["state"])
        for state in STATE_WORDS:
            states.add_metric([state], state == now.state)
        yield states
        waiting = GaugeMetricFamily(
            "tribodiag_undelivered_events", "Events kept for a receiver", labels=["receiver"]
        )
        for receiver, count in now.waiting.items():
            waiting.add_metric([receiver], count)
        yield waiting
