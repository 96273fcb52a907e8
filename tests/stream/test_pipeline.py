"""However a run ends, every thread stops, every file closes, and the cause reaches the caller."""

import itertools
import os
import threading
from contextlib import nullcontext

import pytest
from stream_clips import finished, number_of, numbered, start_python, stream_threads, wait_for, write_clip

from stream import Frame, Pipeline, VideoSink, open_source


class Recorder:
    def __init__(self, fail_at=None):
        self.seen, self.events, self._fail_at = [], [], fail_at

    def __call__(self, frame):
        if frame.index == self._fail_at:
            raise KeyError("sink")
        self.seen.append(frame.index)

    def __enter__(self):
        self.events.append("enter")

    def __exit__(self, *error):
        self.events.append("exit")
        if self._fail_at == "exit":
            raise KeyError("exit")


def endless(fail_at=None, made=None):
    for index in itertools.count():
        if index == fail_at:
            raise KeyError("source")
        if made is not None:
            made.append(index)
        yield Frame(numbered(index % 256), index=index)


def raising(error, at):
    def processor(frame):
        if frame.index == at:
            raise error

    return processor


@pytest.fixture(autouse=True)
def no_thread_is_left():
    before = stream_threads()
    yield
    assert len(stream_threads()) <= len(before)


def test_processors_run_in_order_and_every_sink_gets_every_frame():
    def note(frame):
        frame.data["before"] = number_of(frame)

    def double(frame):
        return frame.with_pixels(numbered(2 * number_of(frame)))

    one, two = [], []
    source = open_source([numbered(n) for n in range(50)])
    assert Pipeline(source, note, double, sinks=[one.append, two.append]).run() == 50
    assert [(frame.data["before"], number_of(frame)) for frame in one] == [(n, 2 * n) for n in range(50)]
    assert one == two


def test_stages_overlap_and_a_file_waits_for_a_slow_sink():
    made, processed, release = [], [], threading.Event()
    frames = itertools.islice(endless(made=made), 200)
    pipeline = Pipeline(frames, processed.append, sinks=[lambda frame: release.wait()])
    runner = threading.Thread(target=pipeline.run)
    runner.start()
    wait_for(lambda: len(made) > len(processed) > 5)
    runner.join(0.2)
    assert len(made) <= 35
    release.set()
    runner.join()
    assert len(processed) == 200


@pytest.mark.parametrize(
    ("source_at", "processor", "error"),
    [
        (30, raising(None, -1), KeyError),
        (None, raising(KeyError, 30), KeyError),
        (None, raising(KeyboardInterrupt, 30), KeyboardInterrupt),
        (None, raising(StopIteration, 30), None),
    ],
)
def test_sinks_keep_everything_up_to_a_failure(source_at, processor, error):
    sinks, frames = [Recorder(), Recorder()], endless(source_at)
    with pytest.raises(error) if error else nullcontext():
        Pipeline(frames, processor, sinks=sinks).run()
    assert [(sink.seen, sink.events) for sink in sinks] == [(list(range(30)), ["enter", "exit"])] * 2
    assert frames.gi_frame is None


def test_a_failing_sink_stops_the_run_and_the_others_are_closed():
    good = Recorder()
    with pytest.raises(KeyError, match="sink"):
        Pipeline(endless(), sinks=[Recorder(fail_at=5), good]).run()
    assert good.events == ["enter", "exit"] and good.seen[:6] == list(range(6))


def test_break_closes_everything():
    sink = Recorder()
    for frame in Pipeline(endless(), sinks=[sink]):
        if frame.index == 9:
            break
    assert (sink.seen, sink.events) == (list(range(10)), ["enter", "exit"])


def test_an_error_while_closing_after_break_reaches_the_caller():
    with pytest.raises(KeyError, match="exit"), Pipeline(endless(), sinks=[Recorder("exit")]) as pipeline:
        for _ in pipeline:
            break


def test_a_source_that_fails_at_once_opens_no_sink():
    sink = Recorder()
    with pytest.raises(KeyError):
        Pipeline(endless(0), sinks=[sink]).run()
    assert not sink.events


def test_a_processor_that_returns_an_array_is_told_what_to_do():
    with pytest.raises(TypeError, match="with_pixels"):
        Pipeline(endless(), Frame.bgr).run()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_only_a_method_named_warm_up_is_called_and_before_a_live_source_is_read():
    calls = []
    warmed, other = (lambda frame: calls.append("frame")), (lambda frame: None)
    warmed.warm_up, other.warm_up = lambda: calls.append("warm"), 30
    Pipeline(open_source([numbered(0)], realtime=True), warmed, other).run()
    assert calls == ["warm", "frame"]


def test_break_does_not_wait_for_a_stalled_pipe(tmp_path):
    data = write_clip(tmp_path / "a.mkv", 60).read_bytes()
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDWR), "wb", buffering=0) as pipe:
        pipe.write(data[:-200])
        for frame in Pipeline(open_source(tmp_path / "pipe")):
            if frame.index == 38:
                break


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="counts through /proc")
def test_no_thread_or_file_is_left(tmp_path):
    path = write_clip(tmp_path / "a.mp4", 40, sound="aac")

    def start_and_stop(realtime):
        source = open_source(path, realtime=realtime)
        for _ in Pipeline(source, sinks=[VideoSink(tmp_path / "out.mp4", source=source)]):
            break
        return source  # holding on to it must not hold its threads

    def held():
        return len(os.listdir("/proc/self/fd")) + len(os.listdir("/proc/self/task"))

    start_and_stop(False)
    before = held()
    sources = [start_and_stop(turn % 2) for turn in range(10)]
    wait_for(lambda: held() <= before, 5)
    assert len(sources) == 10


def test_importing_stream_loads_nothing_heavy_and_never_the_tracker():
    code = """
import sys, stream
print(sorted({"av", "cv2", "numpy"} & set(sys.modules)))
from stream import *
print(sorted({"tracker", "numba"} & set(sys.modules)))"""
    assert finished(start_python("-c", code))[1] == "[]\n[]\n"
