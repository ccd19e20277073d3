"""The desk on loopback, and a plain client of it."""

import html
import http.client
import re
import threading
import time
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import urlencode

from pipelines.desk.app import Desk


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str

    def hidden(self, name):
        """The value of the first hidden field of that name."""
        return html.unescape(re.search(f'name="{name}" value="([^"]*)"', self.text)[1])

    def links(self):
        return [html.unescape(each) for each in re.findall(r'(?:href|data-load)="(/[^"#]*)', self.text)]

    def problems(self):
        """Each error, by the field that it stands at."""
        found = re.findall(r'id="problem-([^"]*)"[^>]*>([^<]*)', self.text)
        return {name: html.unescape(words) for name, words in found}


class Client:
    """Sends what the desk's own pages would, unless a header is given another value, or None."""

    def __init__(self, desk):
        self.desk, self.home, self.keys = desk, desk.home, desk.keys
        self.origin = f"http://127.0.0.1:{self.keys.port}"

    def ask(self, method, address, body=None, **headers):
        usual = {"cookie": f"{self.keys.cookie}={self.keys.session}"}
        usual |= {"origin": self.origin} if method == "POST" else {}
        sent = {name.replace("_", "-"): text for name, text in (usual | headers).items() if text is not None}
        connection = http.client.HTTPConnection("127.0.0.1", self.keys.port, timeout=120)
        try:
            connection.request(method, address, body, sent)
            answer = connection.getresponse()
            return Answer(answer.status, answer.headers, answer.read().decode(errors="replace"))
        finally:
            connection.close()

    def get(self, address, **headers):
        return self.ask("GET", address, **headers)

    def send(self, address, **fields):
        return self.ask("POST", address, urlencode({"token": self.keys.token} | fields, doseq=True))

    def post(self, address, **fields):
        """The page that a form ends on, after any work."""
        return self.follow(self.send(address, **fields))

    def follow(self, answer):
        while answer.status == 303:
            while self.desk.jobs.under_way():
                time.sleep(0.05)
            answer = self.get(answer.headers["location"])
        return answer

    def upload(self, scheme, round, name, content, taken="", **headers):
        query = urlencode({"scheme": scheme, "round": round, "name": name, "taken": taken})
        return self.ask("POST", f"/upload?{query}", content, **{"x_token": self.keys.token} | headers)


@contextmanager
def served(home):
    desk = Desk(home, 0)
    thread = threading.Thread(target=desk.serve)
    thread.start()
    try:
        yield Client(desk)
    finally:
        desk.server.should_exit = True
        thread.join()
        desk.jobs.finish()
