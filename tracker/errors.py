"""The errors that bad input raises, and which failures are the user's to remedy."""

from collections.abc import Callable


class InputError(ValueError):
    """An image, box, option or file cannot be used. The message names the cause and the remedy."""


class UsageError(InputError):
    """The request itself is wrong, whatever the files hold. The command exits with status 2."""


def check_pixels(name: object, width: int, height: int) -> None:
    """A picture has the same limit as a video's frames."""
    from stream.errors import MAX_PIXELS

    if width * height > MAX_PIXELS:
        raise InputError(
            f"{name} has {width} x {height} pixels, above the limit of {MAX_PIXELS // 10**6} megapixels: "
            "scale it down or crop it first"
        )


def explain(error: Exception) -> str | None:
    """One line for a failure that the user can remedy. None for a fault of ours: it keeps its traceback."""
    from stream import StreamError

    if isinstance(error, InputError | StreamError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory: close other programs, or track fewer targets or a smaller video"
    if isinstance(error, ImportError) and any(
        part in str(error) for part in ("libGL", "libgthread", "libglib")
    ):
        return (
            f"OpenCV cannot load a system library ({error}): run `apt install libgl1 libglib2.0-0`, or on a "
            "server `pip uninstall opencv-python && pip install opencv-python-headless`"
        )
    return None


def warnings_to(listener: Callable[[str], object]) -> Callable[..., None]:
    """A `warnings.showwarning` that passes on what concerns users, which a library's deprecations do not."""

    def show(message: Warning | str, category: type[Warning], *where: object, **more: object) -> None:
        if not issubclass(category, DeprecationWarning | PendingDeprecationWarning):
            listener(str(message))

    return show
