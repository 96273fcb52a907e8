"""What the sources that decode a container have in common."""

from collections.abc import Iterator

from stream.errors import MAX_PIXELS, StreamError
from stream.frame import Frame
from stream.pixels.decoded import DecodedPixels
from stream.pixels.orientation import Orientation
from stream.sources.base import Frames, Source, Warn
from stream.sources.clock import Clock
from stream.sources.decoder import Decoder
from stream.sources.deinterlace import Picture
from stream.sources.sound import Sound


class DecodingSource(Source):
    """The first picture fixes the size and orientation of all the others."""

    def __init__(self, name: str, on_warning: Warn | None) -> None:
        super().__init__(name, on_warning)
        self._size: tuple[int, int] | None = None
        self._sound: Sound | None = None
        self._sound_delay = 0.0

    def _frames_of(
        self, decoder: Decoder, pictures: Iterator[Picture], clock: Clock, index: int = 0
    ) -> Frames:
        last_fault, stored_size = None, None
        for picture, time in decoder.timed(pictures, clock):
            image = picture.image
            if self._size is None:
                self._learn(decoder, picture)
            if stored_size not in (None, (image.width, image.height)):
                self._warn(
                    f"{self.name} changes size to {image.width} x {image.height} at {place(index, time)}: "
                    "frames are scaled to the size of the first"
                )
            stored_size = image.width, image.height
            if picture.fault:
                if last_fault is None or time > last_fault + 1:
                    self._warn(
                        f"{self.name} is damaged near {place(index, time)}: "
                        "frames there may be missing or spoiled"
                    )
                last_fault = time
            if decoder.heard and time > 0 and self._sound is not None and clock.offset is not None:
                shift = self._sound_delay - clock.offset
                self._sound.pieces.extend((p.time + shift, p) for p in decoder.heard if p.time is not None)
                decoder.heard.clear()
            duration = 0 if decoder.unstamped else picture.duration * decoder.time_base
            pixels = DecodedPixels(image, self.orientation, self._size, self._levels.table(image))
            yield Frame._of(pixels, index, time, duration if duration > 0 else clock.step)
            index += 1

    def _learn(self, decoder: Decoder, picture: Picture) -> None:
        self.orientation = Orientation.of(picture.image)
        shown = DecodedPixels(picture.image, self.orientation)
        self._size = shown.width, shown.height
        self.rate = decoder.rate
        self.sample_aspect = decoder.sample_aspect() ** (-1 if self.orientation.transpose else 1)

    def _listen(self, decoder: Decoder) -> None:
        """Keep the sound as it goes by: this source cannot be read a second time."""
        if decoder.audio is not None:
            decoder.heard = []
            self._sound = self._sound or Sound(decoder.audio.codec_context.channels)

    def _open_sound(self, start: float) -> Sound | None:
        return self._sound

    def _check_end(self, decoder: Decoder, last: Frame) -> None:
        if decoder.fault or decoder.ended_early():
            self._warn(
                f"{self.name} is cut off or damaged after {place(last.index, last.time)}: "
                "copy or download it again to get the rest"
            )

    def _take_first(self, frames: Frames) -> None:
        first = next(frames, None)
        if first is None:
            raise no_frames(self.name)
        self.first = first


def no_frames(name: str) -> StreamError:
    return StreamError(
        f"no frame of {name} can be decoded: it is damaged, or its frames are above the limit of "
        f"{MAX_PIXELS // 10**6} megapixels; check that it plays in a video player"
    )


def place(index: int, time: float) -> str:
    return f"frame {index} ({time:.2f} s)"
