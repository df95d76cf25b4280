"""A paced source of sound on loopback, which speaks HTTP and RTSP over TCP."""

import base64
import contextlib
import itertools
import socketserver
import struct
import threading
import time

from tests.monitor.inputs.listening import steady

PACKET_S = 0.02
_CREDENTIALS = base64.b64encode(b"admin:hunter2").decode()


class Camera(socketserver.ThreadingTCPServer):
    """Its `mode` is "live", "stalled" or "down". With a `document`, that is all that it serves."""

    daemon_threads = True

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Client)
        self.levels, self.rate_hz, self.mode, self.document = (1, 2), 16000, "live", None
        self.skip, self.playing, self.tls = 0, 0, tls
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def url(self, scheme):
        return f"{scheme}://admin:hunter2@127.0.0.1:{self.server_address[1]}/sound?key=sesame"

    def close(self):
        self.mode = "down"
        self.shutdown()
        self.server_close()


class _Client(socketserver.BaseRequestHandler):
    def handle(self):
        camera = self.server
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            link = self.request
            if camera.tls:
                link = stack.enter_context(camera.tls.wrap_socket(link, server_side=True))
            lines, self.send = stack.enter_context(link.makefile("r")), link.sendall
            while camera.mode != "down" and (request := lines.readline().split()):
                heads = dict(line.strip().split(": ", 1) for line in iter(lines.readline, "\n"))
                self.head = f"{request[2]} %s\r\nCSeq: {heads.get('CSeq')}\r\nSession: 1\r\n"
                if not heads.get("Authorization", "").endswith(_CREDENTIALS):
                    self.reply('WWW-Authenticate: Basic realm="camera"\r\n', status="401 Unauthorized")
                elif getattr(self, request[0].lower())():
                    return

    def reply(self, heads="", body=b"", status="200 OK"):
        self.send(f"{self.head % status}{heads}Content-Length: {len(body)}\r\n\r\n".encode() + body)

    def options(self):
        self.reply()

    def describe(self):
        form = f"L16/{self.server.rate_hz}/{len(self.server.levels)}"
        sdp = f"v=0\r\ns=-\r\nt=0 0\r\nm=audio 0 RTP/AVP 96\r\na=rtpmap:96 {form}\r\na=control:1\r\n"
        self.reply("Content-Type: application/sdp\r\n", sdp.encode())

    def setup(self):
        if hasattr(self, "head"):  # socketserver calls it too
            self.reply("Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n")

    def play(self):
        self.reply()
        for count, samples in self.packets():
            head = struct.pack(">BBHII", 0x80, 96, count & 0xFFFF, count * len(samples), 1)
            self.send(struct.pack(">cBH", b"$", 0, 12 + samples.nbytes) + head + samples.byteswap().tobytes())
        return True

    def get(self):
        if self.server.document:
            self.reply(body=self.server.document)
            return True
        channels, rate = len(self.server.levels), self.server.rate_hz
        form = struct.pack("<IHHIIHH", 16, 1, channels, rate, 2 * channels * rate, 2 * channels, 16)
        self.send(b"HTTP/1.0 200 OK\r\n\r\nRIFF\xff\xff\xff\xffWAVEfmt " + form + b"data\xff\xff\xff\xff")
        for _, samples in self.packets():
            self.send(samples.tobytes())
        return True

    def packets(self):
        camera, began = self.server, time.monotonic() - 3  # a backlog comes first, as from Icecast
        samples = steady(camera.levels, round(PACKET_S * camera.rate_hz))
        camera.playing += 1
        try:
            for count in itertools.takewhile(lambda _: camera.mode != "down", itertools.count()):
                time.sleep(max(began + count * PACKET_S - time.monotonic(), 0))
                if camera.skip:
                    camera.skip -= 1
                elif camera.mode == "live":
                    yield count, samples
        finally:
            camera.playing -= 1
