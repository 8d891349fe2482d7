"""Drives headless Chromium through its debugging pipe."""

import base64
import itertools
import json
import os
import select
import subprocess
import time

FLAGS = [
    "--headless",
    "--hide-scrollbars",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--remote-debugging-pipe",
]
PATIENCE = 60


class Browser:
    def __init__(self, profile):
        flags = [*FLAGS, f"--user-data-dir={profile}"] + ["--no-sandbox"] * (os.geteuid() == 0)
        self.process = subprocess.Popen(
            [
                "sh",
                "-c",
                'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1',
                "sh",
                "chromium",
                *flags,
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
        )
        self.numbers, self.received, self.session = itertools.count(1), b"", {}
        target = self.send("Target.createTarget", url="about:blank")
        self.session = self.send("Target.attachToTarget", **target, flatten=True)
        self.send("Page.enable")
        # The tests must show that text is escaped, and not merely that scripts are blocked.
        self.send("Page.setBypassCSP", enabled=True)

    def close(self):
        self.session = {}
        self.send("Browser.close")
        self.process.communicate(timeout=PATIENCE)

    def send(self, method, until=None, **params):
        """Gives the command's result, once the event `until` has come too."""
        number, result = next(self.numbers), None
        command = {"id": number, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(command).encode() + b"\0")
        while result is None or until:
            message = self.receive()
            if message.get("id") == number:
                assert "result" in message, message
                result = message["result"]
            elif message.get("method") == until:
                until = None
        return result

    def receive(self):
        while b"\0" not in self.received:
            assert select.select([self.process.stdout], [], [], PATIENCE)[0], "Chromium is silent"
            more = self.process.stdout.read(1 << 20)
            assert more, "Chromium has ended"
            self.received += more
        message, self.received = self.received.split(b"\0", 1)
        return json.loads(message)

    def evaluate(self, expression, until=None):
        answer = self.send("Runtime.evaluate", until, expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def resize(self, width, height, scale=1):
        size = {"width": width, "height": height, "deviceScaleFactor": scale}
        self.send("Emulation.setDeviceMetricsOverride", **size, mobile=False)

    def open(self, address):
        self.send("Page.navigate", "Page.loadEventFired", url=address)

    def follow(self, selector):
        self.evaluate(f"document.querySelector({selector!r}).click()", "Page.loadEventFired")

    def type(self, selector, text):
        self.evaluate(f"box = document.querySelector({selector!r}), box.focus(), box.select()")
        self.send("Input.insertText", text=text)

    def texts(self, selector):
        return self.evaluate(
            f"[...document.querySelectorAll({selector!r})].map(e => e.textContent)"
        )

    def wait_for(self, selector):
        deadline = time.monotonic() + PATIENCE
        while not (texts := self.texts(selector)):
            assert time.monotonic() < deadline, f"nothing matches {selector}"
            time.sleep(0.02)
        return texts

    def screenshot(self):
        return base64.b64decode(self.send("Page.captureScreenshot")["data"])
