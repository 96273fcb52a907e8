"""Writes tracker/cli/kernels.json: the kernels that the command calls on the demo, in the order of first use.

    python benchmarks/list_kernels.py

Run it after adding or renaming a kernel, or changing the types of its arguments.
"""

import json
import sys
import tempfile
from pathlib import Path

from numba import types

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from demos import scene
from tracker import compiling, jit
from tracker.cli import main, precompiling


def spelled(kind: types.Type) -> str:
    """As Numba reads a type in a signature."""
    if isinstance(kind, types.Array):
        if kind.mutable and kind.layout == "C":
            return f"{spelled(kind.dtype)}[{':, ' * (kind.ndim - 1)}::1]"
        return f"Array({spelled(kind.dtype)}, {kind.ndim}, '{kind.layout}', readonly={not kind.mutable})"
    if isinstance(kind, types.BaseAnonymousTuple):
        return f"Tuple([{', '.join(map(spelled, kind))}])"
    if isinstance(kind, types.Number | types.Boolean):
        return "boolean" if kind == types.boolean else str(kind)
    raise TypeError(type(kind).__name__)


def write() -> None:
    lines, load = [], jit._Cache.load_overload

    def noting_load(cache, signature, context):
        name = f"{cache._py_func.__module__}:{cache._py_func.__name__}"
        if compiling.waits.depth == 1:  # called from Python, not from another kernel
            try:
                lines.append(json.dumps([name, f"({', '.join(map(spelled, signature))},)"]))
            except TypeError as error:
                print(f"{name} is left out: a signature cannot name a {error}")
        return load(cache, signature, context)

    jit._Cache.load_overload = noting_load
    with tempfile.TemporaryDirectory() as folder:
        clip, box = scene.render(Path(folder, "clip.mp4")), ",".join(map(str, scene.BOX))
        if main([str(clip), "--bbox", box, "--out", f"{folder}/boxes.csv"]):
            sys.exit(1)
    precompiling.KERNELS.write_text("[\n" + ",\n".join(lines) + "\n]\n")
    print(f"{len(lines)} kernels")


if __name__ == "__main__":
    write()
