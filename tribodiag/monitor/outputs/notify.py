"""Mail and chat messages for people, through Apprise."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable

from tribodiag.monitor.addresses import notify_service
from tribodiag.monitor.events import MonitorEvent
from tribodiag.monitor.outputs.messages import dated_message, defused, headline, subject
from tribodiag.monitor.outputs.outbox import Receiver

_SEVERITY = {"alarm": "failure", "clear": "success", "restored": "success", "acknowledged": "info"}
_PASSWORD = re.compile(r"(?<=://)([^:/@]*):[^/]*(?=@)|(?<=[?&])pass(?:word)?=[^&]*")


class Notifier(Receiver):
    def __init__(self, url: str, machine: str) -> None:
        self._service, self._machine = notify_service(url), machine
        scheme = url.partition(":")[0].lower()
        # Without the password, which is then neither hinted at, nor loses the waiting events when mended.
        digest = hashlib.sha256(_PASSWORD.sub(r"\1", url).encode(errors="replace")).hexdigest()
        self.name = f"{scheme}-{digest[:6]}"
        self._mailboxes = list(self._service.targets) if scheme in ("mailto", "mailtos") else []
        self._served: defaultdict[int, set[int]] = defaultdict(set)

    def wants(self, event: MonitorEvent) -> bool:
        return headline(event) is not None

    def send(self, event: MonitorEvent) -> None:
        title, body = subject(event, self._machine), dated_message(event)
        if self._mailboxes:
            taken = self._mail(event, title, body)
        else:
            taken = self._notify(event, defused(title), defused(body))
        if not taken:  # Apprise's own account of why may quote secrets
            raise OSError("it is down, or refuses the login or a recipient; `apprise -vv -b test URL` tells")

    def _mail(self, event: MonitorEvent, title: str, body: str) -> bool:
        """One by one, so that a mistyped address does not have the others mailed again at each try."""
        served = self._served[event.id]
        for number, mailbox in enumerate(self._mailboxes):
            self._service.targets = [mailbox]
            if number not in served and self._notify(event, title, body):
                served.add(number)
        if done := len(served) == len(self._mailboxes):
            del self._served[event.id]
        return done

    def _notify(self, event: MonitorEvent, title: str, body: str) -> bool:
        severity = _SEVERITY.get(event.event) or _SEVERITY.get(str(event.kind), "warning")
        return bool(self._service.notify(body=body, title=title, notify_type=severity, body_format="text"))


def notifiers(urls: Iterable[str], machine: str) -> list[Receiver]:
    named: dict[str, Receiver] = {}
    for url in dict.fromkeys(urls):
        notifier = Notifier(url, machine)
        while notifier.name in named:  # some services have their key where others have a password
            notifier.name += "+"
        named[notifier.name] = notifier
    return list(named.values())
