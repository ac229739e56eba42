import pytest
import trustme
from tests import running
from tests.support import tiny_problem

import entrepot
from entrepot.client.connection import choose_tls
from entrepot.embedded import Stack

TOKEN = "a-token-of-the-tests"


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("pem"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca")
    for name, identity in [("server", "127.0.0.1"), ("caller", "planner.test")]:
        issued = authority.issue_cert(identity, common_name=identity)
        issued.cert_chain_pems[0].write_to_path(folder / f"{name}.crt")
        issued.private_key_pem.write_to_path(folder / f"{name}.key")
    return folder


@pytest.fixture(scope="module")
def guarded(pem):
    settings = {
        "ENTREPOT_TLS_CERT": str(pem / "server.crt"),
        "ENTREPOT_TLS_KEY": str(pem / "server.key"),
        "ENTREPOT_TLS_CLIENT_CA": str(pem / "ca"),
        "ENTREPOT_TOKENS": f"planner:{TOKEN}",
    }
    with Stack(workers=0, port=running.free_port(), settings=settings) as stack:
        yield stack.wait().address


@pytest.fixture
def mutual(pem):
    return entrepot.Tls(ca=pem / "ca", cert=pem / "caller.crt", key=pem / "caller.key")


def test_the_client_and_the_command_present_a_certificate_and_a_token(
    guarded, mutual, pem, monkeypatch
):
    with entrepot.Client(guarded, token=TOKEN, tls=mutual) as client:
        job = client.submit(tiny_problem())
        assert next(client.watch(job.job_id)).job.job_id == job.job_id

    monkeypatch.setenv("ENTREPOT_SERVER", guarded)
    monkeypatch.setenv("ENTREPOT_TOKEN", TOKEN)
    files = ["--tls-ca", mutual.ca, "--tls-cert", mutual.cert, "--tls-key", mutual.key]
    assert job.job_id in running.entrepot("jobs", "list", *files).stdout


def test_a_wrong_token_is_an_authentication_error(guarded, mutual):
    with (
        entrepot.Client(guarded, token="another-token-entirely", tls=mutual) as client,
        pytest.raises(entrepot.AuthenticationError),
    ):
        list(client.jobs())


def test_a_mismatch_in_tls_is_put_in_plain_words(guarded, server, pem):
    for address, tls, words in [
        (guarded, entrepot.Tls(ca=pem / "ca"), "certificate from the caller"),
        (guarded, entrepot.Tls(ca=pem / "caller.crt"), "not trusted"),
        (guarded, False, "needs TLS"),
        (server, True, "does not use TLS"),
    ]:
        client = entrepot.Client(address, token=TOKEN, tls=tls, retry_seconds=0)
        with client, pytest.raises(entrepot.UnavailableError, match=words):
            list(client.jobs())


def test_unusable_credentials_are_refused_without_being_shown(guarded, pem, tmp_path):
    (tmp_path / "notes.txt").write_text("not a certificate")
    for credentials, message in [
        ({"token": "secret\nword"}, "printable"),
        ({"tls": entrepot.Tls(cert=pem / "caller.crt")}, "both"),
        ({"tls": entrepot.Tls(ca=tmp_path / "notes.txt")}, "not a PEM file"),
    ]:
        with pytest.raises(entrepot.AuthenticationError, match=message) as raised:
            entrepot.Client(guarded, **credentials)
        assert "secret" not in str(raised.value)


@pytest.mark.parametrize(
    ("address", "token", "asked", "uses_tls"),
    [
        ("entrepot.example:50051", TOKEN, None, True),
        ("entrepot.example:50051", TOKEN, False, False),
        ("entrepot.example:50051", None, None, False),
        ("localhost.example:50051", TOKEN, None, True),
        ("localhost:50051", TOKEN, None, False),
        ("[::1]:50051", TOKEN, None, False),
        ("127.0.0.1:50051", None, True, True),
    ],
)
def test_a_token_leaves_the_machine_in_the_clear_only_if_asked(address, token, asked, uses_tls):
    assert (choose_tls(address, token, asked) is not None) == uses_tls
