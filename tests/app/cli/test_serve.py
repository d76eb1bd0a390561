"""`crrlens serve`: what it refuses, and the settings that it hands to Streamlit."""

import socket
from unittest.mock import patch

import pytest
from streamlit.web.server.starlette.starlette_websocket import is_host_allowed

from crrlens_app.cli.serve import SCRIPT, allowed_hosts, streamlit_flags


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["no-such-file.csv"], "no-such-file.csv"), (["--allow", "shell"], "'shell' cannot be allowed")],
)
def test_bad_input_exits_2_before_anything_is_served(cli, arguments, words):
    run = cli("serve", "--no-browser", *arguments)
    assert run.code == 2
    assert words in run.err


def test_a_port_that_is_taken_exits_2(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = cli("serve", "--no-browser", "--port", taken.getsockname()[1])
    assert run.code == 2
    assert "Use another --host or --port" in run.err


def test_the_bundled_settings_are_private_and_give_way_to_variables(monkeypatch):
    monkeypatch.setenv("STREAMLIT_SERVER_MAX_UPLOAD_SIZE", "50")
    flags = streamlit_flags({"server.allowedHosts": ["localhost", "127.0.0.1"]})
    assert {"--browser.gatherUsageStats=false", "--server.allowedHosts=localhost"} <= set(flags)
    assert not [flag for flag in flags if "maxUploadSize" in flag or "http" in flag]


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "127.0.0.1", "192.0.2.7"])
@pytest.mark.parametrize(
    ("asked", "answers"),
    [
        ("crr.example", True),
        ("127.0.0.1:8501", True),
        ("localhost", True),
        ("[::1]:80", True),
        ("other.example", False),
    ],
)
def test_a_named_server_answers_its_own_machine_and_no_other_name(host, asked, answers):
    """The addresses are only settings here: nothing listens."""
    with patch("streamlit.config.get_option", lambda _: allowed_hosts(host, ["crr.example"])):
        assert is_host_allowed(asked) is answers


def test_streamlit_finds_no_pages_folder_beside_the_script():
    assert not (SCRIPT.parent / "pages").exists()
