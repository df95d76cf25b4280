"""The receivers that a monitor's settings ask for."""

from tribodiag.monitor.outputs.mqtt import Broker, lone_receiver
from tribodiag.monitor.outputs.notify import notifiers
from tribodiag.monitor.outputs.outbox import Receiver
from tribodiag.monitor.outputs.webhook import Webhook
from tribodiag.monitor.settings import MonitorSettings


def open_receivers(settings: MonitorSettings, broker: Broker | None = None) -> list[Receiver]:
    """One receiver for each address. A plant's `broker` takes the place of `settings.mqtt`."""
    receivers: list[Receiver] = [Webhook(settings.webhook, settings.title)] if settings.webhook else []
    receivers += notifiers(settings.notify, settings.title)
    if broker:
        receivers.append(broker.receiver(settings.title))
    elif settings.mqtt:
        receivers.append(lone_receiver(settings.mqtt, settings.mqtt_ca, settings.title, settings.out))
    return receivers
