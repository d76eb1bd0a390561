"""What the operator lets visitors do, and Streamlit's login if one is set up."""

import ipaddress
import os
from collections.abc import Mapping
from enum import StrEnum
from urllib.parse import urlsplit

import streamlit as st

from crrlens.errors import CrrLensError

ALLOW_VARIABLE = "CRRLENS_ALLOW"
_PROXY_HEADERS = {"forwarded", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip"}


class Feature(StrEnum):
    """The things that reach beyond a visitor's own uploads."""

    PATHS = "paths"
    CASES = "cases"
    MAPPINGS = "mappings"
    SQL = "sql"


def allowed(feature: Feature | str) -> bool:
    """Whether this visitor may use a feature.

    Args:
        feature: One of the operator's switches.
    """
    features = open_features(
        os.environ.get(ALLOW_VARIABLE), st.get_option("server.address"), st.context.headers
    )
    return Feature(feature) in features


def open_features(setting: str | None, address: str | None, headers: Mapping[str, str]) -> set[Feature]:
    """The operator's list if there is one. Otherwise all for a visitor on this machine, and none for others.

    A server on 127.0.0.1 may stand behind a proxy, so the request must look local too.
    """
    if setting is not None:
        return parse_features(setting)
    request = {name.lower(): value for name, value in headers.items()}
    host = urlsplit("//" + request.get("host", "localhost")).hostname
    local = is_loopback(address) and is_loopback(host) and not _PROXY_HEADERS & set(request)
    return set(Feature) if local else set()


def parse_features(setting: str) -> set[Feature]:
    names = {name.strip().lower() for name in setting.split(",")} - {"", "none"}
    if unknown := sorted(names - {"all", *Feature}):
        raise CrrLensError(
            f"{unknown[0]!r} cannot be allowed. Use all, none, or some of {', '.join(Feature)}."
        )
    return set(Feature) if "all" in names else set(map(Feature, names))


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def has_login() -> bool:
    return st.secrets.load_if_toml_exists() and "auth" in st.secrets


def logged_in() -> bool:
    """With an `[auth]` section in Streamlit's secrets, a visitor who is not gets the login button alone."""
    if not has_login() or st.user.get("is_logged_in"):
        return True
    st.title("CRR Lens")
    providers = [name for name, value in st.secrets["auth"].items() if isinstance(value, Mapping)]
    for provider in [name for name in providers if name != "client_kwargs"] or [None]:
        st.button(f"Log in with {provider}" if provider else "Log in", on_click=st.login, args=[provider])
    return False
