"""The dashboard as a browser without scripts sees it."""

import re
from html import unescape

import pytest
from fastapi.testclient import TestClient

from app.web import ROUTERS

MARKUP = "\"'><img src=x onerror=alert(1)>&amp; ü?#%2F\\"

ON_SQLITE = pytest.mark.parametrize("database_kind", ["sqlite"], indirect=True, scope="session")
"""For pages that only show what the use cases return; those have their own tests on each database."""


def text(response):
    return " ".join(unescape(re.sub("<[^>]*>", "", response.text.replace("</d", " </d"))).split())


def link(response, label):
    found = re.search(f'href="([^"]*)"[^>]*>{label}<', response.text)
    return found and unescape(found[1])


def faults(response):
    """By the name of the input beside which each is shown."""
    return {
        name: unescape(fault)
        for name, fault in re.findall('id="([^"]*)-note" class="fault">([^<]*)', response.text)
    }


def shown_form(response, action):
    """What a browser would send of the form as it stands."""
    html = re.search(f'action="{action}.*?</form>', response.text, re.DOTALL)[0]
    fields = dict(re.findall('<textarea [^>]*name="([^"]*)"[^>]*>([^<]*)', html))
    fields |= dict(re.findall('<select [^>]*name="([^"]*)".*?selected>([^<]*)', html, re.DOTALL))
    for tag in re.findall("<input [^>]*>", html):
        given = dict(re.findall('([a-z]+)="([^"]*)"', tag))
        if given["type"] not in ("checkbox", "radio") or " checked" in tag:
            fields[given["name"]] = given.get("value", "on")
    return {name: unescape(value) for name, value in fields.items()}


def form_paths():
    routes = (route for router in ROUTERS for route in router.routes if "POST" in route.methods)
    return [re.sub("{[a-z_]*}", "p", route.path) for route in routes]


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
