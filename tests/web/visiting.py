"""The dashboard as a browser without scripts sees it."""

import re
from html import unescape

import pytest
from fastapi.testclient import TestClient

MARKUP = "\"'><img src=x onerror=alert(1)>&amp; ü?#%2F\\"

ON_SQLITE = pytest.mark.parametrize("database_kind", ["sqlite"], indirect=True, scope="session")
"""For pages that only show what the use cases return; those have their own tests on each database."""


def text(response):
    return " ".join(unescape(re.sub("<[^>]*>", "", response.text.replace("</d", " </d"))).split())


def link(response, label):
    found = re.search(f'href="([^"]*)"[^>]*>{label}<', response.text)
    return found and unescape(found[1])


def home_of(portfolio):
    return portfolio.prefix.removeprefix("/v1")


class Visitor(TestClient):
    """With cookies of its own, on an application that is already running."""

    def __init__(self, http, base_url="http://testserver"):
        super().__init__(http.app, base_url, headers={"Accept": "text/html"}, follow_redirects=False)
        self.portal = http.portal  # One event loop for all requests, as in a server.

    def open(self, path, status=200):
        response = self.get(path)
        assert response.status_code == status, text(response)
        return response

    def form_token(self):
        return re.search('name="form_token" value="([^"]*)"', self.open("/").text)[1]

    def submit(self, path, files=None, headers=None, **fields):
        return self.post(path, data={"form_token": self.form_token(), **fields}, files=files, headers=headers)

    def sign_in(self, key):
        assert self.submit("/sign-in", key=key).status_code == 303
        return self

    @property
    def is_signed_in(self):
        return "Sign out" in self.open("/").text
