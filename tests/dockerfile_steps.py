"""Follows the Dockerfile where there is no Docker engine: `sudo python -m tests.dockerfile_steps [PYTHON]`.

Its folders are made under a scratch folder, a Python that any user can run stands in for the image's, and the
server listens on a free port of 127.0.0.1. It needs root, to become the image's user, who cannot write to
the install.
"""

import csv
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from tests.app.browser import Server, Visitor, open_browser
from tests.app.pages.uploads import holdings, market_files, upload, wait_for

ROOT = Path(__file__).resolve().parents[1]
_FOLDERS = re.compile(r"(?<![\w/])/(src|opt/crrlens|data)\b")


@dataclass
class Image:
    env: dict
    settings: dict = field(default_factory=dict)

    @property
    def as_user(self):
        user, group = self.settings["USER"].split(":")
        variables = [f"{name}={value}" for name, value in self.env.items()]
        become = ["setpriv", "--reuid", user, "--regid", group, "--clear-groups"]
        return [*become, "env", "--ignore-environment", f"--chdir={self.settings['WORKDIR']}", *variables]

    def run(self, *command):
        return subprocess.run([*self.as_user, *command], capture_output=True, text=True)


def build(scratch):
    (scratch / "bin").mkdir()
    (scratch / "bin" / "python").symlink_to(Path(sys.argv[1] if sys.argv[1:] else sys.executable).resolve())
    base = f"{scratch}/bin:/usr/bin:/bin"
    image = Image({"PATH": base, "CRRLENS_OASIS_URL": "off"})
    text = _FOLDERS.sub(rf"{scratch}/\1", (ROOT / "Dockerfile").read_text().replace("\\\n", " "))
    for step, rest in re.findall(r"^([A-Z]+) (.*)", text, re.MULTILINE):
        if step == "COPY" and not rest.startswith("--from"):
            copy_context(Path(rest.split()[-1]))
        elif step == "COPY":
            shutil.rmtree(scratch / "src")  # the second stage has no source
        elif step == "RUN":
            subprocess.run(rest, shell=True, check=True, env={**os.environ, "PATH": base, "PYTHONPATH": ""})
        elif step == "ENV":
            name, value = rest.split("=", 1)
            image.env[name] = value.replace("$PATH", image.env["PATH"])
        else:
            image.settings[step] = rest
    return image


def copy_context(target):
    for name in re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE):
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, target / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, target / name)


def check(image, scratch):
    def listed(step):
        return json.loads(image.settings[step][image.settings[step].index("[") :])

    install = scratch / "opt" / "crrlens"
    assert image.run("touch", install / "new").returncode, "the user can write to the install"
    example = next(install.rglob("filing-5"))
    settled = image.run(*listed("ENTRYPOINT"), "settle", example, "--format", "csv")
    assert settled.returncode == 0, settled.stderr
    assert [float(row["payment_usd"]) for row in csv.DictReader(io.StringIO(settled.stdout))] == [5250, 2250]

    serve = [part.replace("8501", "{port}").replace("0.0.0.0", "127.0.0.1") for part in listed("CMD")]
    server = Server(
        command=[
            *image.as_user,
            *listed("ENTRYPOINT"),
            *serve,
            "--server-name",
            "crr.example.org",
            "--allow",
            "sql",
        ]
    )
    health = [part.replace("8501", str(server.port)) for part in listed("HEALTHCHECK")]
    assert image.run(*health).returncode, "the health check passes with no server"
    with server, open_browser() as browser:
        visitor = Visitor(browser, server).open()
        assert image.run(*health).returncode == 0, "the health check fails"
        assert visitor.page.locator(".js-plotly-plot").count()
        visitor.open("data", part="sql").page.get_by_role("button", name="Run", exact=True).click()
        wait_for(visitor, "40 rows")
        upload(visitor.open("data"), {"holdings.csv": holdings(("Alder", 10, "ON"))} | market_files())
        assert "Traceback" not in server.log, server.log
    assert list((scratch / "data" / "visitors").rglob("*.parquet")), "the upload is not in the volume"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="crrlens-image-") as folder:
        Path(folder).chmod(0o755)
        check(build(Path(folder)), Path(folder))
    print("As the image's user: settled, served, answered its health check, ran SQL and kept an upload.")
