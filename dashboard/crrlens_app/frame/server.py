"""What the web server runs around the dashboard's script."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from crrlens_app.frame import warm_up
from crrlens_app.frame.gate import MIDDLEWARE

SCRIPT = Path(__file__).resolve().parents[1] / "entry" / "app.py"

__all__ = ["MIDDLEWARE", "SCRIPT", "lifespan"]


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    """Start the work that goes on beside the server."""
    from crrlens_app.pages import PAGES

    warm_up.begin(PAGES)
    warm_up.keep_house()
    yield
