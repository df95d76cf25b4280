"""The monitor's state for Prometheus."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from tribodiag.errors import InputError, import_extra
from tribodiag.monitor.addresses import parse_address
from tribodiag.monitor.events import STATE_WORDS, Status
from tribodiag.monitor.station import Station

_GAUGES: dict[str, tuple[str, Callable[[Status], float]]] = {
    "disk_ok": ("1 while everything can be written", lambda now: now.disk_ok),
    "level_dbfs": ("Level of the latest window", lambda now: now.level_db),
    "departure_db": ("Held rise over the baseline", lambda now: now.departure_db),
    "fretting_evidence_db": ("Held rise of both gap tones", lambda now: now.fretting_db),
}
_COUNTERS: dict[str, tuple[str, Callable[[Status], float]]] = {
    "alarms": ("Alarms in this folder", lambda now: now.alarms),
    "heard_seconds": ("Sound judged since the start", lambda now: now.heard_s),
}


@contextmanager
def serve_metrics(address: str | int, stations: Sequence[Station], *, labelled: bool) -> Iterator[str]:
    """Serve /metrics in a thread, and yield its URL. In a plant they are `labelled` by machine."""
    prometheus = import_extra("prometheus_client", extra="metrics", purpose="--metrics")
    host, port = parse_address("--metrics", address)
    registry = prometheus.CollectorRegistry()
    registry.register(_Collector(stations, labelled))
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
    def __init__(self, stations: Sequence[Station], labelled: bool) -> None:
        self._stations, self._labelled = stations, labelled

    def collect(self) -> Iterator[Any]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        machine = ["machine"] * self._labelled
        plain = [
            (kind(f"tribodiag_{name}", meaning, labels=machine), read)
            for kind, table in ((GaugeMetricFamily, _GAUGES), (CounterMetricFamily, _COUNTERS))
            for name, (meaning, read) in table.items()
        ]
        alarm, alert, sensor, states, waiting = (
            GaugeMetricFamily(f"tribodiag_{name}", meaning, labels=[*machine, *labels])
            for name, meaning, labels in (
                ("alarm", "1 while an alarm stands", ()),
                ("alert", "1 while an alert stands, and no alarm", ()),
                ("sensor_ok", "1 while the microphone gives sound", ()),
                ("state", "1 for the present state", ("state",)),
                ("undelivered_events", "Events kept for a receiver", ("receiver",)),
            )
        )
        for station in self._stations:
            own, now = [station.settings.title] * self._labelled, station.status
            alarm.add_metric(own, station.state == "alarm")
            alert.add_metric(own, station.state == "alert")
            sensor.add_metric(own, station.sensor_ok)
            for state in STATE_WORDS:
                states.add_metric([*own, state], state == station.state)
            if now:
                for family, read in plain:
                    family.add_metric(own, float(read(now)))
                for receiver, count in now.waiting.items():
                    waiting.add_metric([*own, receiver], count)
        yield from (alarm, alert, *(family for family, _ in plain), sensor, states, waiting)
