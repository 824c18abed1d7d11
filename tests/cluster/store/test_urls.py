"""What URLs mean, and that no message shows their password."""

import ssl

import pytest
from redis.connection import parse_url

from qsat.cluster.store.urls import connection_options, without_password
from qsat.errors import ClusterError


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("redis://:secret@host:1", "redis://host:1"),
        ("REDIS://me:se%2Fcret%40;x@host/3", "redis://host/3"),
        ("redis://:se@cret@[::1]:1/3?db=4", "redis://[::1]:1/4"),
        ("redis://host?password=se@cret&username=me&socket_timeout=9", "redis://host"),
        ("rediss://host?ssl_password=secret&ssl_min_version=772", "rediss://host"),
        ("unix://:secret@/run/a@b.sock?db=2", "unix:///run/a@b.sock?db=2"),
    ],
)
def test_a_url_means_what_it_does_to_redis_py(url, shown):
    assert parse_url(url).items() <= connection_options(url).items()
    assert without_password(url) == shown


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("redis://:secret/x@host", "%2F"),
        ("redis://:1234/secret@host", "%2F"),
        ("redis://:1234?secret@host", "%3F"),
        ("redis://:1234#secret@host", "%23"),
        ("redis://:secret@host?db=four", "'db' has a bad value"),
        ("redis://:secret@host?colour=red", "no option 'colour'"),
        ("redis://:secret@host?ssl_ca_certs=x", "no option 'ssl_ca_certs'"),
        ("rediss://:secret@host?ssl_ca_certs=missing.pem", "missing.pem"),
        ("rediss://:secret@host?ssl_cert_reqs=optional", "always verifies"),
        ("rediss://:secret@host?ssl_check_hostname=no", "always verifies"),
        ("amqp://:secret@host", "has the form"),
    ],
)
def test_a_bad_url_is_explained_without_its_password(url, cause):
    with pytest.raises(ClusterError, match=cause) as refusal:
        connection_options(url)
    assert not any(part in f"{refusal.value}{without_password(url)}" for part in ("secret", "1234"))


def test_no_choice_of_ciphers_does_without_a_certificate():
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.set_ciphers(connection_options("rediss://h?ssl_ciphers=ALL:@SECLEVEL=0")["ssl_ciphers"])
    assert "auth-null" not in {cipher["auth"] for cipher in context.get_ciphers()}
