"""Headless Chromium, driven through its debugging pipe, on files that are served from 127.0.0.1."""

import base64
import contextlib
import fcntl
import functools
import http.server
import json
import os
import pathlib
import select
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from typing import Any

FLAGS = [
    "--headless",
    "--remote-debugging-pipe",
    "--enable-unsafe-webgpu",
    "--use-webgpu-adapter=swiftshader",
    # A canvas can have a WebGPU context only if the compositor uses Vulkan too.
    "--enable-features=Vulkan",
    "--use-vulkan=swiftshader",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--no-first-run",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

EXPECTED = [
    # Chromium's advice on speed.
    "willReadFrequently",
    "performance warning",
    # Its notes on textures and copies that WebGL lacks, which pixfer reports as errors.
    "GL_INVALID_ENUM: glTexStorage2D",
    "GL_INVALID_OPERATION: glReadPixels",
    "INVALID_ENUM: readPixels",
    "too many errors",
]


class Tab:
    """One page. `complaints` collects its exceptions, and its errors and warnings."""

    def __init__(self, commands: int, answers: int) -> None:
        self._commands, self._answers = open(commands, "wb"), answers
        self._unread, self._count = b"", 0
        self._session: dict[str, str] = {}
        self.complaints: list[str] = []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call("Runtime.enable")
        self.call("Log.enable")

    def _receive(self) -> dict[str, Any]:
        while b"\0" not in self._unread:
            is_ready = select.select([self._answers], [], [], 300)[0]
            more = os.read(self._answers, 1 << 20) if is_ready else b""
            if not more:
                raise RuntimeError("Chromium has ended, or does not answer")
            self._unread += more
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)

    def call(self, method: str, **params: Any) -> dict[str, Any]:
        self._count += 1
        request = {"id": self._count, "method": method, "params": params, **self._session}
        self._commands.write(json.dumps(request).encode() + b"\0")
        self._commands.flush()
        while (message := self._receive()).get("id") != self._count:
            event = message.get("params", {})
            level = event.get("type") or event.get("entry", {}).get("level")
            is_advice = any(words in event.get("entry", {}).get("text", "") for words in EXPECTED)
            if "exceptionDetails" in event or level in ("error", "warning") and not is_advice:
                self.complaints.append(json.dumps(event)[:2000])
        if "error" in message:
            raise RuntimeError(f"{method}: {message['error']}")
        return message["result"]

    def open(self, url: str, width: int, height: int) -> None:
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.call("Page.navigate", url=url)
        self.wait_for("location.href != 'about:blank' && document.readyState == 'complete'")

    def run(self, script: str) -> Any:
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True)
        if "exceptionDetails" in answer:
            raise RuntimeError(f"{script}: {answer['result'].get('description')}")
        return answer["result"].get("value")

    def text(self, selector: str) -> str:
        return self.run(f"document.querySelector({json.dumps(selector)}).textContent")

    def wait_for(self, condition: str, seconds: float = 60) -> None:
        deadline = time.monotonic() + seconds
        while not self.run(f"Boolean({condition})"):
            if time.monotonic() > deadline or self.complaints:
                raise RuntimeError(f"gave up on {condition}; {self.complaints}")
            time.sleep(0.1)

    def screenshot(self, path: pathlib.Path) -> None:
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))


@contextlib.contextmanager
def tab() -> Iterator[Tab]:
    (theirs_in, commands), (answers, theirs_out) = os.pipe(), os.pipe()

    def as_descriptors_3_and_4() -> None:
        moved = [fcntl.fcntl(end, fcntl.F_DUPFD, 5) for end in (theirs_in, theirs_out)]
        os.dup2(moved[0], 3)
        os.dup2(moved[1], 4)

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [os.environ.get("CHROMIUM", "chromium"), *FLAGS, f"--user-data-dir={profile}"]
        # Chromium does not start as root with its sandbox.
        command += ["--no-sandbox"] if os.geteuid() == 0 else []
        browser = subprocess.Popen(
            command, preexec_fn=as_descriptors_3_and_4, close_fds=False, stderr=subprocess.DEVNULL
        )
        os.close(theirs_in)
        os.close(theirs_out)
        try:
            yield Tab(commands, answers)
        finally:
            browser.terminate()
            browser.wait()


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_: Any) -> None:
        pass


def serve(folder: pathlib.Path) -> str:
    """Serves a folder until this program ends, and returns its address."""
    handler = functools.partial(QuietHandler, directory=folder)
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"http://127.0.0.1:{server.server_port}/"
