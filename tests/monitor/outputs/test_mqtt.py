import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.monitor.outputs.servers import until
from tests.monitor.parts import program
from tribodiag.errors import InputError
from tribodiag.monitor.outputs import mqtt, mqtt_connection

STATE = "tribodiag/rig/state"


def test_the_state_outlives_the_will_of_a_connection_that_was_lost(deliver, mosquitto, proxy, monkeypatch):
    monkeypatch.setattr(mqtt_connection, "KEEPALIVE_S", 5)
    monkeypatch.setattr(mqtt_connection, "RESTATE_AFTER_S", ())
    broker = mosquitto()
    link = proxy(broker.port)
    box = deliver(mqtt=link.url)
    box.receiver.show_state("normal")
    broker.expect(STATE, "normal")
    monkeypatch.setattr(mqtt_connection, "TIMEOUT_S", 0.5)
    link.black_hole()
    box.put(deliver.event(1, "alarm"))
    box.receiver.show_state("alarm")
    until(lambda: box.delivered == 1)
    link.end_lost()
    box.put(deliver.event(2, "update"))
    until(lambda: 2 in broker.ids("tribodiag/rig"))
    assert broker.heard[STATE][-1] == "alarm"
    box.close()
    broker.expect(STATE, "offline")


def test_a_restarted_monitor_takes_over_from_its_lost_connection(deliver, mosquitto, proxy, monkeypatch):
    monkeypatch.setattr(mqtt_connection, "RESTATE_AFTER_S", ())
    monkeypatch.setattr(mqtt_connection, "CLOSE_S", 0.1)
    broker = mosquitto()
    link = proxy(broker.port)
    before = deliver(mqtt=link.url)
    before.receiver.show_state("normal")
    broker.expect(STATE, "normal")
    link.black_hole()
    before.close()
    after = deliver(mqtt=broker.url)
    after.receiver.show_state("alarm")
    broker.expect(STATE, "alarm")
    link.end_lost()
    after.put(deliver.event(1, "update"))
    until(lambda: broker.ids("tribodiag/rig"))
    assert broker.heard[STATE][-1] == "alarm"


def test_the_state_is_told_again_for_a_will_that_came_late(deliver, mosquitto, monkeypatch):
    monkeypatch.setattr(mqtt_connection, "RESTATE_AFTER_S", (0.1, 0.2))
    broker = mosquitto()
    deliver(mqtt=broker.url).receiver.show_state("alarm")
    until(lambda: broker.heard[STATE].count("alarm") > 1)


def test_a_client_id_belongs_to_one_folder_on_one_computer(tmp_path, monkeypatch):
    folder = tmp_path / "rig"
    first = mqtt.client_id(folder)
    assert first == mqtt.client_id(folder) and first.isalnum() and len(first) <= 23
    assert mqtt.client_id(shutil.copytree(folder, tmp_path / "copy")) != first
    with monkeypatch.context() as patch:
        patch.setattr("socket.gethostname", lambda: "another")
        assert mqtt.client_id(folder) != first
    shutil.rmtree(folder)  # as on a twin computer
    assert mqtt.client_id(folder) != first


def test_what_the_acl_denies_is_kept_until_it_is_allowed(deliver, mosquitto):
    broker = mosquitto(acl="topic read #\ntopic write +/+/state\n")
    box = deliver("started", "alarm", mqtt=broker.url)
    assert "Not authorized" in until(lambda: deliver.warnings)[0] and box.delivered == 0
    broker.allow_all()
    until(lambda: sorted(broker.ids("tribodiag/rig")) == [1, 2] and box.delivered == 2)


@pytest.mark.parametrize("answer", [b"\x20\x02\x00\x01", b""], ids=["refuses", "hangs up"])
def test_a_broker_without_mqtt_5_is_served(deliver, mosquitto, proxy, answer):
    broker = mosquitto()
    link = proxy(broker.port)
    link.greet = lambda connect: answer if b"MQTT\x05" in connect else None
    deliver("alarm", mqtt=link.url)
    assert until(lambda: broker.ids("tribodiag/rig")) == [1] and not deliver.warnings


def test_a_refused_login_is_told(deliver, mosquitto, tmp_path):
    (tmp_path / "users").touch()
    broker = mosquitto(extra=f"password_file {tmp_path}/users\n")
    deliver("alarm", mqtt=f"mqtt://ann:secret@127.0.0.1:{broker.second_port}")
    assert "user and password" in until(lambda: deliver.warnings)[0] and "secret" not in deliver.warnings[0]


def test_any_name_makes_a_topic(deliver, mosquitto):
    broker, name = mosquitto(), "Süd #1\n\x85\uffff"
    deliver("alarm", mqtt=broker.url, name=name)
    assert json.loads(until(lambda: broker.heard["tribodiag/Süd _1___/events"])[0])["machine"] == name


def test_a_private_ca(deliver, mosquitto, tmp_path):
    make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    for options in (
        "-subj /CN=CA -keyout ca.key -out ca.pem -addext keyUsage=keyCertSign",
        "-subj /CN=broker -keyout tls.key -out tls.pem -CA ca.pem -CAkey ca.key "
        "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    ):
        command = [program("openssl"), *make.split(), *options.split()]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    broker = mosquitto(extra=f"certfile {tmp_path}/tls.pem\nkeyfile {tmp_path}/tls.key\n")
    port, ca = broker.second_port, tmp_path / "ca.pem"
    for url, given, remedy in (
        (f"mqtts://127.0.0.1:{port}", None, "--mqtt-ca"),
        (f"mqtts://localhost:{port}", ca, "host name"),
        (f"mqtt://127.0.0.1:{port}", None, "mqtts://"),
        (f"mqtts://127.0.0.1:{broker.port}", ca, "mqtts://"),
    ):
        deliver.warnings.clear()
        box = deliver("alarm", mqtt=url, mqtt_ca=given)
        assert remedy in until(lambda: deliver.warnings)[0]
        box.close()
    deliver("alarm", mqtt=f"mqtts://127.0.0.1:{port}", mqtt_ca=ca)
    assert until(lambda: broker.ids("tribodiag/rig")) == [1]


def test_a_plant_shares_one_connection(deliver, mosquitto, tmp_path):
    broker, names = mosquitto(), ["hall", "availability", *(f"pump {n}" for n in range(30))]
    with mqtt.Broker(broker.url, None, "hall", tmp_path) as plant, ThreadPoolExecutor(8) as pool:
        boxes = list(pool.map(lambda name: deliver(*["notice"] * 5, name=name, broker=plant), names))
        until(lambda: all(broker.ids(f"tribodiag/{name}") == [1, 2, 3, 4, 5] for name in names))
        broker.expect("tribodiag/hall/availability", "online")
        boxes[0].close()
        broker.expect("tribodiag/hall/state", "offline")
        again = deliver(name="hall", broker=plant)
        again.receiver.show_state("alarm")
        boxes[0].close()
        again.put(deliver.event(6, "alarm"))
        until(lambda: 6 in broker.ids("tribodiag/hall"))
        assert broker.heard["tribodiag/hall/state"][-1] == "alarm"
        plant.receiver("a/b")
        with pytest.raises(InputError, match="Rename"):
            plant.receiver("a_b")
    broker.expect("tribodiag/hall/availability", "offline")
    broker.expect("tribodiag/hall/state", "offline")
    assert broker.log.read_text().count(" as tribodiag") == 1


def test_a_plant_that_is_cut_off_shows_as_offline_and_comes_back(deliver, mosquitto, proxy, tmp_path):
    broker = mosquitto()
    link = proxy(broker.port)
    with mqtt.Broker(f"{link.url}/works/", None, "hall", tmp_path) as plant:
        broker.expect("works/hall/availability", "online")
        link.greet = lambda _: b""
        link.black_hole()
        link.end_lost()
        broker.expect("works/hall/availability", "offline")
        plant.receiver("pump").show_state("alarm")
        link.greet = lambda _: None
        broker.expect("works/hall/availability", "online")
        assert broker.heard["works/pump/state"] == ["alarm"]
