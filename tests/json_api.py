"""A client for the JSON API of a network that the caller has started."""

import json
from http.client import HTTPConnection
from urllib.parse import urlsplit


class Client:
    def __init__(self, url):
        parts = urlsplit(url)
        self.port, self.token = parts.port, parts.fragment.removeprefix("token=")

    def send(self, method, path, body=None, **headers):
        """The status and the answer. Bytes go as they are; a header set to None is left out."""
        headers = {"Authorization": f"Bearer {self.token}"} | headers
        if body is not None and not isinstance(body, bytes):
            body = json.dumps(body)
        connection = HTTPConnection("127.0.0.1", self.port, timeout=30)
        try:
            connection.request(method, path, body, {k: v for k, v in headers.items() if v})
            response = connection.getresponse()
            text = response.read().decode()
        finally:
            connection.close()
        is_json = response.headers["Content-Type"] == "application/json"
        return response.status, json.loads(text) if is_json else text

    def get(self, path):
        return self._done("GET", path)

    def post(self, path, body):
        return self._done("POST", path, body)

    def _done(self, *request):
        status, answer = self.send(*request)
        assert status == 200, answer
        return answer
