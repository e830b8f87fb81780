"""Driving Firefox, which Playwright cannot do with a system's own build."""

import base64
import json
import shutil
import subprocess
from contextlib import contextmanager

from marionette_driver import By, Wait
from marionette_driver.marionette import Marionette

from benchmarks.app.driver import PATIENCE, free_port

FIREFOX = next(filter(None, map(shutil.which, ("firefox-esr", "firefox"))), None)
_OFFLINE = {"network.dns.disabled": True, "network.proxy.type": 0, "network.captive-portal-service.enabled": False}


class Window:
    def __init__(self, client):
        self.client = client

    def run(self, expression):
        return self.client.execute_script(f"return {expression}", sandbox=None)

    def until(self, expression):
        return Wait(self.client, timeout=PATIENCE / 1000).until(lambda _: self.run(expression), message=expression)

    def find(self, selector):
        self.until(f"!!document.querySelector({json.dumps(selector)})")
        return self.client.find_element(By.CSS_SELECTOR, selector)

    def press(self, label):
        buttons = "[...document.querySelectorAll('button:enabled')]"
        self.until(f"{buttons}.find((e) => e.offsetParent && e.innerText.trim().endsWith({json.dumps(label)}))").click()

    def drag(self, selector, start, end):
        """Between two places, given in pixels from the element's centre."""
        element, mouse = self.find(selector), self.client.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})
        mouse.pointer_move(*start, origin=element).pointer_down()
        mouse.pointer_move(end[0] - start[0], end[1] - start[1], duration=100, origin="pointer").pointer_up().perform()

    def canvas(self, selector):
        """A canvas's content, as a PNG."""
        return base64.b64decode(self.run(f"document.querySelector({json.dumps(selector)}).toDataURL()").split(",")[1])


@contextmanager
def firefox(profile):
    port = free_port()
    settings = _OFFLINE | {"marionette.port": port}
    (profile / "user.js").write_text("".join(f'user_pref("{k}", {json.dumps(v)});\n' for k, v in settings.items()))
    words = [FIREFOX, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            client = Marionette("127.0.0.1", port)
            client.raise_for_port(timeout=90, check_process_status=False)
            client.start_session()
            client.set_window_rect(width=1366, height=860)
            yield Window(client)
            client.delete_session()
        finally:
            process.terminate()
