"""A briefing as a PDF, or its charts as PNG files. An installed Chrome, Edge or Chromium draws its HTML file."""

import base64
import io
import os
import re
import shutil
import subprocess
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

from crrlens.errors import CrrLensError
from crrlens_app.charts import Chart
from crrlens_app.exports.briefing import Briefing
from crrlens_app.exports.web_page import to_html

BROWSER_VARIABLE = "CRRLENS_BROWSER"
TIMEOUT_S = 180
_BROWSERS = (
    "chromium-headless-shell",
    "chromium",
    "chromium-browser",
    "google-chrome",
    "microsoft-edge",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Microsoft Edge.app/Contents/MacOS/Microsoft Edge",
)
_FLAGS = (
    "--headless --disable-gpu --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync --no-pdf-header-footer --virtual-time-budget=120000"
)
_BY_HAND = "Or write an .html file, which any browser prints to PDF and has each chart as an image."


def find_browser() -> str:
    named = os.environ.get(BROWSER_VARIABLE)
    if found := next(filter(None, map(shutil.which, [named] if named else _BROWSERS)), None):
        return found
    raise CrrLensError(
        f"A PDF or images need Chrome, Edge or Chromium, and none was found. Install one, or set "
        f"{BROWSER_VARIABLE} to its path. {_BY_HAND}"
    )


def to_pdf(briefing: Briefing) -> bytes:
    with TemporaryDirectory(prefix="crrlens-", ignore_cleanup_errors=True) as folder:
        file = Path(folder, "briefing.pdf")
        _open(briefing, Path(folder), f"--print-to-pdf={file}")
        if not file.exists():
            raise CrrLensError(f"The browser wrote no PDF. {_BY_HAND}")
        return file.read_bytes()


def to_images(briefing: Briefing) -> bytes:
    """A zip with a PNG for each chart, numbered as in the briefing, and the record of where they came from."""
    charts = [(n, pin.exhibit) for n, pin in enumerate(briefing.pins, 1) if isinstance(pin.exhibit, Chart)]
    if not charts:
        raise CrrLensError("The briefing has no chart to make an image of. Write a .pdf or .xlsx file.")
    with TemporaryDirectory(prefix="crrlens-", ignore_cleanup_errors=True) as folder:
        page = _open(briefing, Path(folder), "--dump-dom", "#pictures")
    images = re.findall(rb'<img src="data:image/png;base64,([^"]+)"', page)
    if len(images) != len(charts):
        raise CrrLensError(f"The browser drew {len(images)} of the {len(charts)} charts. {_BY_HAND}")
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for (number, chart), image in zip(charts, images, strict=True):
            name = re.sub(r"\W+", "_", chart.name or "chart")
            archive.writestr(f"{number:02}_{name}.png", base64.b64decode(image))
        about = [*(f"{name}: {text}" for name, text in briefing.facts.items()), *briefing.caveats]
        about += [f"{number:02}: {pin.command}" for number, pin in enumerate(briefing.pins, 1) if pin.command]
        archive.writestr("about.txt", "\n".join(about) + "\n")
    return content.getvalue()


def _open(briefing: Briefing, folder: Path, action: str, fragment: str = "") -> bytes:
    page = folder / "briefing.html"
    page.write_bytes(to_html(briefing))
    command = [find_browser(), *_FLAGS.split(), f"--user-data-dir={folder / 'profile'}", action]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # without which Chromium does not start as root
    try:
        run = subprocess.run(
            [*command, page.as_uri() + fragment], capture_output=True, timeout=TIMEOUT_S, check=True
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise CrrLensError(f"The browser {command[0]} failed ({type(error).__name__}). {_BY_HAND}") from None
    return run.stdout
