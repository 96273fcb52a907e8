"""Turns the requested outputs into sinks. Modules load only when asked for, to keep the start quick."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from stream import Latest, Source
from stream.addresses import is_address
from stream.pipeline import Sink
from tracker.errors import UsageError
from tracker.files.writing import check_outputs
from tracker.options.formats import DATA_SETS, is_folder
from tracker.outputs.choice import Outputs, file_names
from tracker.outputs.context import Context
from tracker.outputs.measuring.motion import Method
from tracker.outputs.measuring.zones import warn_of_unseen
from tracker.outputs.parsing import Span
from tracker.outputs.tables import CsvSink, JsonLinesSink, MotSink

T = TypeVar("T")

_SMOOTHING = Span(0.2, in_seconds=True)
_LEAST_HALF_WINDOW = 3  # frames, where that span holds fewer
_MIN_SCORE = 0.5
BLUR_MARGIN = 0.25
BLUR_HOLD = Span(1.0, in_seconds=True)


def context_of(
    outputs: Outputs, source: Source | None, names: Sequence[str], rate: float, classes: Mapping[str, str]
) -> Context:
    """`classes` are those that a file gave the targets. The flags win over them."""
    context = Context(source, names, rate)
    chosen = _for_targets(outputs.class_of, context, "--class")
    return replace(context, classes=chosen if None in chosen else {**dict(classes.items()), **chosen})


def _for_targets(by_name: Mapping[str | None, T], context: Context, flag: str) -> dict[str | None, T]:
    return {name and context.known(name, flag): each for name, each in by_name.items()}


def method_of(outputs: Outputs, context: Context) -> Method | None:
    return _method(outputs, context) if outputs.measures() else None


def _method(outputs: Outputs, context: Context) -> Method:
    half = max(
        (outputs.smoothing or _SMOOTHING).half(context.rate), 1 if outputs.smoothing else _LEAST_HALF_WINDOW
    )
    whole, frames = context.whole, (outputs.calibration_frame, outputs.origin_frame)
    everyone = replace(context, names=whole.names) if whole else context
    references = [everyone.known(name, "--relative-to") for name in outputs.references]
    if references and not whole and frames != (None, None):
        raise UsageError(
            "with --relative-to, a point with @FRAME needs the whole track: track first, and then export"
        )
    aspect = float(context.source.sample_aspect) if context.source else 1.0
    return Method(outputs.calibration, outputs.origin_pixel, references, half, aspect, whole, *frames)


def build_sinks(outputs: Outputs, context: Context, inputs: Sequence[Any]) -> list[Sink]:
    """Sinks that have touched nothing yet. `inputs` must not be overwritten."""
    files = [path for path in outputs.files(context.names) if not is_address(path)]
    check_outputs(files, [*inputs, *outputs.picture_of.values()], outputs.folders())
    method = method_of(outputs, context)
    sinks = [
        sink for path, kind in outputs.tables() for sink in _table_sinks(path, kind, outputs, context, method)
    ]
    if outputs.plot:
        from tracker.outputs.plot import PlotSink

        sinks.append(PlotSink(Path(outputs.plot), context, method))
    if outputs.summary:
        from tracker.outputs.measuring.summary import SummarySink

        sinks.append(
            SummarySink(os.fspath(outputs.summary), context, _method(outputs, context), outputs.zones)
        )
    if context.source:
        warn_of_unseen(outputs.zones, context.source.width, context.source.height)
    if outputs.writes_video():
        sinks += _video_sinks(outputs, context)
    return sinks


def _table_sinks(
    path: str, kind: str, outputs: Outputs, context: Context, method: Method | None
) -> list[Sink]:
    if kind == "csv":
        return [CsvSink(path, context, method, outputs.planar, bool(outputs.class_of))]
    if kind == "jsonl":
        return [JsonLinesSink(path, context, method, bool(outputs.class_of))]
    if kind == "mot":
        return [MotSink(path, context)]
    if kind == "cvat":
        from tracker.outputs.labels.cvat import CvatSink

        return [CvatSink(path, context)]
    if kind in DATA_SETS:
        return [_data_set(path, kind, outputs, context)]
    from tracker.outputs.editors import after_effects, blender, mlt

    if kind == "blender":
        return [blender.BlenderSink(path, context, outputs.planar)]
    if kind == "mlt":
        return [mlt.MltSink(path, context)]
    return [after_effects.AfterEffectsSink(path, context, outputs.planar)]


def _data_set(path: str, kind: str, outputs: Outputs, context: Context) -> Sink:
    from tracker.outputs.labels import coco, data_sets, yolo

    # Oriented boxes were released with an image for every frame.
    min_score = (0 if kind == "yolo" else _MIN_SCORE) if outputs.min_score is None else outputs.min_score
    selection = data_sets.Selection(
        outputs.keep_every or 1, min_score, outputs.min_score is None, outputs.append, outputs.held_out
    )
    if kind == "coco":
        return coco.CocoSink(path, context, selection, with_images=is_folder(path, kind))
    return yolo.YoloSink(path, context, selection, oriented=kind == "yolo")


def _video_sinks(outputs: Outputs, context: Context) -> Iterator[Sink]:
    from tracker.outputs.videos import blur, crop, insert, painted, reframe, stabilize

    source = context.video("a video output")
    if (outputs.crop or outputs.stabilize) and not context.names:
        raise UsageError("--crop and --stabilize go by the targets that are named at the start: add --bbox")
    inserts = insert.Inserts(_for_targets(outputs.picture_of, context, "--insert"))
    if outputs.overlay:
        overlay = painted.OverlaySink(outputs.overlay, source, inserts)
        # A slow network must not cost a live run its frames.
        yield Latest(overlay) if source.live and is_address(outputs.overlay) else overlay
    if outputs.reframe:
        yield reframe.ReframeSink(Path(outputs.reframe), source, outputs.window_shape, inserts)
    if outputs.crop:
        if outputs.crop_size and (
            outputs.crop_size[0] > source.width or outputs.crop_size[1] > source.height
        ):
            warnings.warn(
                f"--crop-size is larger than the picture of {source.width} x {source.height}, so the rest is "
                "black: for another shape of the whole shot, use --reframe FILE --aspect W:H",
                stacklevel=2,
            )
        style = crop.CropStyle(outputs.crop_size, outputs.upright, outputs.crop_smoothing.half(source.rate))
        for name, path in zip(context.names, file_names(os.fspath(outputs.crop), context.names), strict=True):
            yield crop.CropSink(Path(path), source, name, style, inserts)
    if outputs.stabilize:
        yield stabilize.StabilizeSink(Path(outputs.stabilize), source, inserts, outputs.borders)
    if outputs.blur:
        margin = BLUR_MARGIN if outputs.blur_share is None else outputs.blur_share
        hold = (outputs.blur_holding or BLUR_HOLD).frames(source.rate)
        cover = blur.BlurStyle(outputs.blur_shape == "oval", margin, hold)
        yield blur.BlurSink(Path(outputs.blur), source, cover)
