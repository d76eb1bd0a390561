import io
import sys
import threading

from crrlens_app.cli import heartbeat as beating
from crrlens_app.cli.heartbeat import Heartbeat, heartbeat

WIPED = "\r" + " " * len("Working, 2 s") + "\r"


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.has_text = threading.Event()

    def isatty(self):
        return True

    def flush(self):
        self.has_text.set()


def test_the_line_shows_only_after_a_silence_and_never_after_the_end():
    terminal, now = Terminal(), [0.0]
    heart = Heartbeat(terminal, lambda: now[0])
    for now[0], step, added in [
        (0.9, heart.beat, ""),
        (2.0, heart.beat, "\rWorking, 2 s"),
        (2.5, heart.make_way, WIPED),
        (3.0, heart.beat, ""),
        (4.0, heart.beat, "\rWorking, 4 s"),
        (4.1, heart.end, WIPED),
        (9.0, heart.beat, ""),
    ]:
        before = terminal.getvalue()
        step()
        assert terminal.getvalue() == before + added


def test_the_line_is_wiped_before_the_answer_and_stays_out_of_it(monkeypatch):
    terminal, out = Terminal(), io.StringIO()
    monkeypatch.setattr(beating, "PATIENCE_S", 0)
    monkeypatch.setattr(beating, "BEAT_S", 0.001)
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(sys, "stdout", out)
    with heartbeat():
        assert terminal.has_text.wait(60)
        print("The answer")
        shown = terminal.getvalue()
    assert shown.startswith("\rWorking, ")
    assert shown.endswith(" \r")
    assert (out.getvalue(), terminal.getvalue()) == ("The answer\n", shown)
    assert (sys.stdout, sys.stderr) == (out, terminal)
