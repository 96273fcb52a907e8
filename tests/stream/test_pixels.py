"""Whatever the format, a frame is upright and in the right colours, and a crop matches the whole."""

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stream_clips import COLOURS, colour_error, number_of, numbered, read, write_clip

from stream import Frame, StreamError, open_source
from stream.pixels.decoded import DecodedPixels
from stream.pixels.orientation import Orientation

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)
FORMATS = [
    *(
        "yuv420p",
        "yuvj420p",
        "yuv422p",
        "yuv444p",
        "yuv440p",
        "yuv411p",
        "yuv410p",
        "yuva420p",
        "nv12",
        "nv21",
    ),
    *("yuyv422", "uyvy422", "yuv420p10le", "yuv422p12le", "yuv444p16le", "p010le", "gbrp", "rgb48be", "bgra"),
]


def frame_of(picture, orientation=(False, False, False)):
    return Frame._of(DecodedPixels(picture, Orientation(*orientation)), 0, 0.0, 0.0)


@pytest.mark.parametrize("pix_fmt", FORMATS)
def test_every_pixel_format_keeps_its_colours(pix_fmt):
    frame = frame_of(av.VideoFrame.from_ndarray(numbered(77, 128, 96), "bgr24").reformat(format=pix_fmt))
    assert number_of(frame) == 77
    assert colour_error(frame.bgr()) <= 6
    assert colour_error(frame.crop(0, 0, 128, 96, 3)) <= 4


@seeded
@given(
    st.sampled_from(FORMATS),
    st.tuples(st.integers(1, 70), st.integers(1, 70)),
    st.tuples(st.booleans(), st.booleans(), st.booleans()),
    st.lists(st.integers(0, 72), min_size=4, max_size=4),
    st.integers(1, 5),
    st.sampled_from([1, 2, 9]),
)
def test_a_crop_is_a_slice_of_the_whole(pix_fmt, size, orientation, bounds, step, matrix):
    noise = np.random.default_rng(0).integers(0, 256, (size[1], size[0], 3), np.uint8)
    picture = av.VideoFrame.from_ndarray(noise, "bgr24").reformat(format=pix_fmt)
    picture.colorspace = matrix
    frame = frame_of(picture, orientation)
    (left, right), (top, bottom) = sorted(bounds[:2]), sorted(bounds[2:])
    whole, part = frame.bgr(), frame.crop(left, top, right, bottom, step)
    detached = frame_of(picture, orientation)
    detached._pixels.detach()
    assert np.array_equal(detached.bgr(), whole)
    assert whole.shape == (frame.height, frame.width, 3)
    assert part.shape == whole[top:bottom:step, left:right:step].shape
    assert np.abs(part.astype(int) - whole[top:bottom:step, left:right:step]).max(initial=0) <= 4


@seeded
@given(
    st.tuples(st.integers(1, 20), st.integers(1, 20)),
    st.sampled_from([(), (1,), (3,), (4,)]),
    st.sampled_from(["C", "F", "reversed", "strided", "16-bit", "big-endian"]),
)
def test_any_array_layout_is_a_frame(size, channels, layout):
    image = np.random.default_rng(0).integers(0, 256, size + channels, np.uint8)
    given_image = {
        "C": image,
        "F": np.asfortranarray(image),
        "reversed": image[::-1, ::-1].copy()[::-1, ::-1],
        "strided": image.repeat(2, axis=1)[:, ::2],
        "16-bit": image.astype(np.uint16) * 257,
        "big-endian": (image.astype(np.uint16) << 8).astype(">u2"),
    }[layout]
    (frame,), _ = read([given_image])
    assert np.array_equal(frame.bgr(), np.broadcast_to(np.atleast_3d(image)[..., :3], (*size, 3)))
    assert frame.bgr().flags.c_contiguous and frame.grey().shape == size


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (None, "None"),
        (np.zeros((4, 4), np.float32), "float32"),
        (np.zeros((4, 4, 2), np.uint8), "shape"),
        (np.zeros((0, 4), np.uint8), "shape"),
        (np.broadcast_to(np.uint8(0), (20000, 20000)), "100 megapixels"),
    ],
)
def test_a_bad_array_is_named(image, cause):
    with pytest.raises(StreamError, match=cause):
        open_source([image])


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize(("matrix", "tag"), [("ITU601", 6), ("ITU709", 1), ("BT2020", 9)])
def test_matrix_and_range_follow_the_tags(tmp_path, matrix, tag, full):
    def prepare(stream):
        stream.codec_context.colorspace, stream.codec_context.color_range = tag, 1 + full

    convert = {"dst_colorspace": matrix, "dst_color_range": 1 + full}
    (frame,), _ = read(write_clip(tmp_path / "a.mp4", [numbered(15)], prepare=prepare, convert=convert))
    assert colour_error(frame.bgr()) <= 6 and colour_error(frame.crop(0, 0, 64, 48, 2)) <= 4
    assert frame.grey()[10, 10] >= 252 and frame.grey()[10, 54] <= 3


@pytest.mark.parametrize("pix_fmt", ["gray", "gray16le"])
def test_grey_video(tmp_path, pix_fmt):
    frames, _ = read(write_clip(tmp_path / "a.mkv", 3, codec="ffv1", pix_fmt=pix_fmt))
    assert [number_of(frame) for frame in frames] == [0, 1, 2]
    red, green, blue, grey = frames[0].grey()[36, 8::16].tolist()
    assert blue < red < grey < green
    if pix_fmt == "gray":  # in 16 bits these greys are a sliver, which is stretched
        assert abs(grey - COLOURS[3][0]) <= 2


@pytest.mark.parametrize(("transfer", "codes"), [(16, (0.38, 0.58, 0.7)), (18, (0.38, 0.75, 0.95))])
def test_hdr_is_tone_mapped(transfer, codes):
    """The codes of an 18% grey card, of diffuse white (both from BT.2408) and of a highlight."""
    image = np.repeat(np.rint(np.array(codes) * 255).astype(np.uint8), 16)[None, :, None]
    picture = av.VideoFrame.from_ndarray(np.tile(image, (16, 1, 3)), "bgr24").reformat(format="yuv420p10le")
    picture.color_trc, picture.color_primaries, picture.colorspace = transfer, 9, 9
    card, white, highlight = frame_of(picture).grey()[8, 8::16]
    assert 90 <= card <= 125 and 215 <= white <= 235 and white + 10 < highlight < 255


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("quarters", range(4))
def test_rotation_and_mirror_are_applied(tmp_path, quarters, mirror):
    upright = numbered(37)
    stored = np.rot90(upright[:, ::-1] if mirror else upright, -quarters).copy()

    def prepare(stream):
        stream.set_display_rotation(90 * quarters, hflip=mirror)

    (frame,), _ = read(write_clip(tmp_path / "a.mp4", [stored], prepare=prepare))
    assert (frame.width, frame.height, number_of(frame)) == (64, 48, 37)
    assert colour_error(frame.bgr()) <= 6


def test_interlaced_video_loses_its_comb_but_no_frame(tmp_path):
    images = [np.zeros((64, 96, 3), np.uint8) for _ in range(6)]
    for number, image in enumerate(images):
        image[0::2, 12 * number : 12 * number + 12] = 255
        image[1::2, 12 * number + 6 : 12 * number + 18] = 255
    path = write_clip(tmp_path / "a.mkv", images, options={"x264-params": "tff=1"})
    frames, _ = read(path)
    assert [round(frame.time * 25) for frame in frames] == list(range(6))
    comb = np.abs(np.diff(frames[3].grey().astype(int), axis=0)).mean()
    assert comb < 0.2 * np.abs(np.diff(images[3].astype(int), axis=0)).mean()


def test_drawing_on_a_frame_harms_nothing(tmp_path):
    array = numbered(5)
    for what in (
        write_clip(tmp_path / "a.mp4", [array] * 6),
        write_clip(tmp_path / "a.png", [array], codec="png", pix_fmt="rgb24"),
        [array],
    ):
        with open_source(what) as source:
            for frame in source:
                frame.bgr()[:] = 0
                if (part := frame.crop(0, 0, 64, 48)).flags.writeable:
                    part[:] = 0
                assert number_of(frame) == 5


def test_new_pixels_keep_the_timing_and_results():
    frame = Frame(numbered(1), index=7, time=0.5)
    other = frame.with_pixels(numbered(2, 32, 16))
    frame.data["answer"] = 42
    assert (other.index, other.time, other.width, other.data["answer"]) == (7, 0.5, 32, 42)
    assert (number_of(frame), number_of(other)) == (1, 2)
