"""`crrlens serve`."""

import os
import socket
import sys
import threading
import time
import tomllib
import webbrowser
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from crrlens.errors import CrrLensError
from crrlens_app.cli import options

PACKAGE = Path(__file__).resolve().parents[1]
SCRIPT = PACKAGE / "entry" / "app.py"
SERVER = PACKAGE / "entry" / "crrlens_server.py"
_UPLOAD_VARIABLE = "STREAMLIT_SERVER_MAX_UPLOAD_SIZE"
_USUAL_PORTS = range(8501, 8600)
_EVERY_INTERFACE = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def command(
    paths: options.Paths = None,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Default: 8501, or the next that is free.")
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on; 0.0.0.0 is every one.")] = "127.0.0.1",
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
    allow: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="What visitors may use: all, none, or some of paths,cases,mappings,sql. "
            "Default: all on 127.0.0.1, none otherwise.",
        ),
    ] = None,
    server_name: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A host name under which a proxy serves it. Repeatable."),
    ] = None,
    mapping: options.MappingOption = None,
    partial_market: options.PartialOption = False,
) -> None:
    """Open the dashboard."""
    from streamlit.web.cli import main as streamlit

    from crrlens_app.frame import access, serve_case
    from crrlens_app.frame.allowances import allowances

    access.parse_features(allow or os.environ.get(access.ALLOW_VARIABLE, ""))
    port = _free_port(host, port)
    if per_file := os.environ.get(_UPLOAD_VARIABLE):
        os.environ.setdefault("CRRLENS_UPLOAD_MB", per_file)
    upload_mb = allowances().upload_mb
    serve_case(options.open_case(paths, mapping, partial_market))
    if allow is not None:
        os.environ[access.ALLOW_VARIABLE] = allow
    own = {
        "server.address": host,
        "server.port": port,
        "server.allowedHosts": allowed_hosts(host, server_name or []),
        "server.maxUploadSize": upload_mb,
        "server.headless": True,
        "logger.hideWelcomeMessage": True,  # it would ask a web service for this machine's public address
    }
    threading.Thread(target=_announce, args=(host, port, not no_browser), daemon=True).start()
    streamlit(["run", str(SERVER), *streamlit_flags(own)], prog_name="streamlit")


def allowed_hosts(host: str, server_names: list[str]) -> list[str]:
    """The names under which the server answers; none stands for all. This machine's own are always among them.

    Without a list, any web site could reach a local server by pointing its own name at 127.0.0.1.
    """
    from crrlens_app.frame.access import is_loopback

    if not (server_names or is_loopback(host)):
        return []
    own = [] if host in _EVERY_INTERFACE else [host]
    return list(dict.fromkeys([*server_names, "localhost", "127.0.0.1", "::1", *own]))


def config_path() -> Path:
    """The theme and settings: inside the package once installed, at the top of a checkout otherwise."""
    installed = PACKAGE / "_streamlit" / "config.toml"
    return installed if installed.is_file() else PACKAGE.parents[1] / ".streamlit" / "config.toml"


def streamlit_flags(own: Mapping[str, Any]) -> list[str]:
    """The bundled settings as flags, but for those that a STREAMLIT_* variable sets, and then `own`."""
    variables = {name.replace("_", "") for name in os.environ}
    bundled = {
        name: value
        for name, value in _flat(tomllib.loads(config_path().read_text(encoding="utf-8")))
        if f"STREAMLIT{name.replace('.', '').upper()}" not in variables
    }
    return [
        f"--{name}={str(one).lower() if isinstance(one, bool) else one}"
        for name, value in {**bundled, **own}.items()
        for one in (value if isinstance(value, list) else [value])
    ]


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        yield from _flat(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]


def _free_port(host: str, asked: int | None) -> int:
    reason = ""
    for port in [asked] if asked else _USUAL_PORTS:
        try:
            with socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            ):
                return port
        except OSError as error:
            reason = (error.strerror or "").partition(" (")[0]
    raise CrrLensError(
        f"Cannot listen on {host}, port {asked or 8501}: {reason}. Use another --host or --port."
    )


def _announce(host: str, port: int, browser: bool) -> None:
    local = _EVERY_INTERFACE.get(host, host)
    while True:
        try:
            socket.create_connection((local, port), timeout=1).close()
            break
        except OSError:
            time.sleep(0.05)
    url = f"http://{f'[{local}]' if ':' in local else local}:{port}"
    others = ", and on this machine's other addresses" if host in _EVERY_INTERFACE else ""
    print(f"CRR Lens is at {url}{others}. Press Ctrl+C to stop it.", file=sys.stderr, flush=True)
    if browser:
        webbrowser.open(url)
