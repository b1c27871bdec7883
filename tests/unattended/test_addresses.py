"""The guard on webhook addresses. Names are resolved by a stub, and only the test's receivers are called."""

import shutil
import ssl
import subprocess
from ipaddress import ip_address

import pytest
from pydantic import ValidationError

from app.engine.errors import InvalidError
from app.service.unattended.webhooks import addresses, sending
from app.settings import Settings
from tests.support import offline
from tests.support.databases import unless_in_ci
from tests.support.receivers import receiver

NAME = "bookings.example.com"


@pytest.fixture
def names(monkeypatch):
    """What the resolver answers, by host."""
    answers = {}

    def resolve(host):
        if host not in answers:
            raise addresses.UnresolvedError
        return [ip_address(address) for address in answers[host]]

    monkeypatch.setattr(addresses, "resolve", resolve)
    return answers


def last_error(manual, url):
    hook = f"/v1/webhooks/{manual.tenant.post('/v1/webhooks', {'url': url})['id']}"

    def attempt():
        manual.tenant.post(f"{hook}/test", status=202)
        manual.deliver()
        manual.wait(microseconds=1)
        return manual.tenant.items(f"{hook}/deliveries")[-1]["error"]

    return attempt


@pytest.mark.parametrize(
    "address",
    """0.0.0.0 127.0.0.2 10.1.2.3 172.16.0.9 192.168.1.9 169.254.7.7 100.64.0.9 192.0.0.9 198.18.0.9 224.0.0.9
    255.255.255.255 :: ::1 fe80::9 fd00::9 fec0::9 ff0e::9 ::ffff:10.1.2.3 64:ff9b::10.1.2.3 ::10.1.2.3
    2002:a01:203:: 2001::9 2001:db8::9""".split(),  # noqa: SIM905
)
def test_a_name_with_any_address_that_is_not_public_is_refused(names, address):
    names[NAME] = ["93.184.215.14", address]
    with pytest.raises(InvalidError, match="not a public address") as refusal:
        addresses.check_new(f"https://{NAME}/", ())
    assert address not in str(refusal.value)


@pytest.mark.parametrize("address", ["93.184.215.14", "2606:2800:21f::1", "64:ff9b::93.184.215.14"])
def test_a_public_address_needs_https(names, address):
    names[NAME] = [address]
    assert addresses.allowed(addresses.parse(f"https://{NAME}:8443/a?b"), ()) == [ip_address(address)]
    with pytest.raises(InvalidError, match="must use https"):
        addresses.check_new(f"http://{NAME}/", ())


@pytest.mark.parametrize(
    "url",
    [
        "",
        NAME,
        f"ftp://{NAME}/",
        f"http://{NAME}/",
        f"https://user:password@{NAME}/",
        f"https://{NAME}:70000/",
        f"https://{NAME}/{'a' * 2000}",
        "https:///",
        "https://[::1",
        "https://a b.example.com/",
        "https://xn--/",
        "https://database/",
        "https://app.localhost./",
        "https://db.corp.internal/",
    ],
    ids=lambda url: url[:40],
)
def test_other_urls_get_a_422(tenant, url):
    assert tenant.post("/v1/webhooks", {"url": url}, 422)["errors"][0]["pointer"] == "/url"


@pytest.mark.parametrize("host", ["127.1", "2130706433", "0x7f.0.0.1", "[::ffff:7f00:1]"])
def test_every_spelling_of_a_numeric_address_is_seen_through(host, monkeypatch):
    monkeypatch.setattr(addresses, "resolve", offline.real_resolve)  # It asks no name server for these.
    with pytest.raises(InvalidError, match="not a public address"):
        addresses.allowed(addresses.parse(f"https://{host}/"), ())


def test_loopback_is_refused_unless_the_operator_names_it(tenant):
    with receiver() as own:
        assert "LEASEWISE_WEBHOOK_NETWORKS" in tenant.post("/v1/webhooks", {"url": own.url}, 422)["detail"]


def test_a_name_is_checked_at_every_delivery_and_its_very_address_is_called(manual, names, monkeypatch):
    with receiver() as allowed, receiver(host="127.0.0.2", port=allowed.server_port) as forbidden:
        monkeypatch.setenv("ALL_PROXY", f"http://127.0.0.2:{allowed.server_port}")
        names[NAME] = ["127.0.0.1"]
        attempt = last_error(manual, f"http://{NAME}:{allowed.server_port}/hook?a=b")
        assert attempt() is None
        for answer in (["127.0.0.2"], ["127.0.0.1", "127.0.0.2"]):
            names[NAME] = answer
            assert "not a public address" in attempt()
        del names[NAME]
        assert attempt() == "the receiver's name could not be resolved"
    (request,) = allowed.received
    assert (request.path, request.headers["host"]) == ("/hook?a=b", f"{NAME}:{allowed.server_port}")
    assert forbidden.received == []


def test_the_certificate_must_fit_the_name(manual, names, monkeypatch, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    make = f"req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=DNS:{NAME}".split()
    openssl = shutil.which("openssl") or unless_in_ci("no openssl")
    subprocess.run([openssl, *make, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    monkeypatch.setattr(
        sending, "trusted_authorities", lambda: ssl.create_default_context(cafile=certificate)
    )
    names[NAME] = names["other.example.com"] = ["127.0.0.1"]
    with receiver(tls=tls) as secure:
        assert last_error(manual, f"https://{NAME}:{secure.server_port}/")() is None
        wrong_name = last_error(manual, f"https://other.example.com:{secure.server_port}/")()
        monkeypatch.setattr(sending, "trusted_authorities", ssl.create_default_context)
        untrusted = last_error(manual, f"https://{NAME}:{secure.server_port}/")()
    assert wrong_name == "the receiver's certificate is not valid for its name"
    assert untrusted == "the receiver's certificate is not from an authority that this server trusts"
    assert len(secure.received) == 1


def test_the_networks_are_read_from_a_list_with_commas(monkeypatch):
    monkeypatch.setenv("LEASEWISE_WEBHOOK_NETWORKS", "127.0.0.0/8, ::1")
    assert list(map(str, Settings().webhook_networks)) == ["127.0.0.0/8", "::1/128"]
    monkeypatch.setenv("LEASEWISE_WEBHOOK_NETWORKS", "127.0.0.1/8")
    with pytest.raises(ValidationError, match="host bits"):
        Settings()
