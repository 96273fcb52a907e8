import threading

import pytest
from stream_clips import numbered, stream_threads

from stream import Latest, Pipeline, open_source


class HeldSink:
    def __init__(self):
        self.busy, self.free, self.events = threading.Event(), threading.Event(), []

    def __call__(self, frame):
        self.events.append(frame.index)
        self.busy.set()
        self.free.wait()

    def __enter__(self):
        self.events.append("entered")

    def __exit__(self, *error):
        self.events.append("exited")


def test_a_held_sink_holds_nothing_up_and_then_gets_the_last_frame():
    sink, others = HeldSink(), []
    latest = Latest(sink)

    def after_the_last(frame):
        latest(frame)
        others.append(frame.index)
        sink.busy.wait()
        if frame.index == 49:
            sink.free.set()

    with latest:
        Pipeline(open_source(map(numbered, range(50))), sinks=[after_the_last]).run()
    assert others == list(range(50)) and sink.events == ["entered", 0, 49, "exited"]
    assert latest.skipped == 48 and not stream_threads()


def test_a_sink_that_never_returns_does_not_keep_the_run_from_ending(monkeypatch):
    monkeypatch.setattr("stream.sinks.latest.STUCK_SECONDS", 0.2)
    sink = HeldSink()
    assert Pipeline(open_source(map(numbered, range(50))), sinks=[Latest(sink)]).run() == 50
    assert len(sink.events) == 3 and sink.events[-1] == "exited"
    sink.free.set()
    for thread in threading.enumerate():
        if thread.name == "stream-latest":
            thread.join()


@pytest.mark.parametrize("count", [1, 5000])
def test_its_error_reaches_the_caller(count):
    with pytest.raises(ZeroDivisionError):
        Pipeline(open_source([numbered(0)] * count), sinks=[Latest(lambda frame: 1 / 0)]).run()
    assert not stream_threads()
