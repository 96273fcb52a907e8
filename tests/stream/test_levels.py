"""16-bit video whose signal fills a sliver of the range."""

import subprocess
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from stream_clips import finished, read, start_python

from stream import open_source
from tracker import track

SCENE = cv2.resize(np.random.default_rng(0).random((12, 16)), (128, 96), interpolation=cv2.INTER_LINEAR)


def thermal(level=7400.0, span=120.0):
    image = np.rint(level + span * SCENE).astype(np.uint16)
    image[17, 23], image[40, 9] = 65535, 3  # stuck pixels
    return image


def write_video(path, images, pix_fmt="gray16le", **tags):
    with av.open(str(path), "w") as container:
        stream = container.add_stream("ffv1", 25)
        context = stream.codec_context
        (context.height, context.width), context.pix_fmt = images[0].shape[:2], pix_fmt
        for name, value in tags.items():
            setattr(context, name, value)
        for number, image in enumerate(images):
            picture = av.VideoFrame.from_ndarray(image, "gray16le" if image.ndim == 2 else "rgb48le")
            picture = picture.reformat(format=pix_fmt)
            picture.pts, picture.time_base = number, Fraction(1, 25)
            container.mux(stream.encode(picture))
        container.mux(stream.encode(None))
    return path


def write_images(folder, images, suffix):
    for number, image in enumerate(images):
        cv2.imwrite(str(folder / f"{number}.{suffix}"), image)
    return folder


SEEKABLE = {
    "list": lambda folder, images: images,
    "colour list": lambda folder, images: [np.dstack([image] * 3) for image in images],
    "png": lambda folder, images: write_images(folder, images, "png"),
    "colour tiff": lambda folder, images: write_images(folder, [np.dstack([i] * 3) for i in images], "tif"),
    "grey video": lambda folder, images: write_video(folder / "a.mkv", images),
    "yuv video": lambda folder, images: write_video(folder / "a.mkv", images, "yuv420p16le"),
}


def shows_scene(frame, least_contrast=20):
    grey = cv2.medianBlur(frame.grey(), 3)
    return grey.std() > least_contrast and np.corrcoef(grey.ravel(), SCENE.ravel())[0, 1] > 0.98


@pytest.mark.parametrize("kind", SEEKABLE)
def test_one_window_holds_a_drifting_signal_and_survives_seeking(tmp_path, kind):
    images = [np.full_like(thermal(), 7000)] + [thermal(7400 + 4 * n) for n in range(39)] + [thermal()]
    what = SEEKABLE[kind](tmp_path, images)
    frames, warnings = read(what)
    assert not warnings and all(shows_scene(frame, 12) for frame in frames[1:])
    assert np.array_equal(frames[1].bgr(), frames[-1].bgr())
    assert np.array_equal(frames[5].crop(9, 7, 90, 80, 3), frames[5].bgr()[7:80:3, 9:90:3])
    with open_source(what) as source:
        assert np.array_equal(next(source.frames(30)).bgr(), frames[30].bgr())
        assert np.array_equal(next(source.backwards(20)).bgr(), frames[20].bgr())


@pytest.mark.parametrize(("level", "span"), [(7400, 120), (100, 40), (200, 3800), (60000, 900)])
def test_a_generator_is_fitted_to_its_first_picture(level, span):
    images = [np.zeros_like(thermal()), thermal(level, span), thermal(level + span / 10, span)]
    frames, warnings = read(iter([*images, images[1]]))
    assert not warnings and all(map(shows_scene, frames[1:]))
    assert frames[2].grey().mean() > frames[1].grey().mean() + 10
    assert np.array_equal(frames[1].bgr(), frames[3].bgr())


def test_a_generator_that_leaves_its_window_gets_a_new_one_and_says_so():
    frames, warnings = read(iter([thermal(), thermal(9000)]))
    assert all(map(shows_scene, frames)) and "brightness jumps" in warnings[0]


def test_a_pipe_is_windowed_too(tmp_path):
    script = "import stream; print(stream.open_source('-').first.grey().std())"
    process = start_python("-c", script, stdin=subprocess.PIPE)
    process.stdin.buffer.write(write_video(tmp_path / "a.mkv", [thermal()] * 2).read_bytes())
    assert float(finished(process)[1]) > 20


def test_borders_text_and_a_flame_leave_contrast_for_the_scene():
    image = thermal()
    image[:12], image[80:88, :60], image[50:54, 50:54] = 0, 65535, 30000
    grey = read([image])[0][0].grey()
    assert grey[20:45, 30:].std() > 8 and grey[52, 52] > 250


def test_a_bead_stands_out_of_the_noise():
    image = np.random.default_rng(1).normal(500, 10, (200, 200))
    image[100:105, 100:105] += 300
    grey = read([image.astype(np.uint16)])[0][0].grey()
    assert grey[102, 102] - np.median(grey) > 5 * grey[:90].std()


@pytest.mark.parametrize(
    ("pix_fmt", "tags", "fades_in"),
    [
        ("yuv420p10le", {}, False),
        ("yuv420p12le", {"color_trc": 16}, False),
        ("gray16le", {}, True),
        ("yuv444p12le", {}, True),
    ],
)
def test_video_for_the_eye_stays_dark_where_it_is_dark(tmp_path, pix_fmt, tags, fades_in):
    images = [thermal(500, min(2000 + 20000 * n * fades_in, 60000)) for n in range(20)]
    assert np.median(read(write_video(tmp_path / "a.mkv", images, pix_fmt, **tags))[0][0].grey()) < 12


def test_8_bits_that_were_scaled_up_come_back_unchanged():
    dull = np.rint(100 + 20 * SCENE).astype(np.uint16)
    assert np.array_equal(read([dull * 257])[0][0].grey(), dull)


def test_a_target_in_thermal_video_is_tracked(tmp_path):
    images = [np.roll(thermal(), 2 * n, axis=1) for n in range(15)]
    *_, last = track(write_video(tmp_path / "a.mkv", images), (30, 30, 36, 36))
    assert last.found and last.center == pytest.approx((76, 48), abs=1)
