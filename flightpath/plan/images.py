"""A scene as PNG or SVG, through Matplotlib.

One artist hands everything straight to the renderer, so no text is ever parsed as mathematics.
"""

import pathlib
import warnings
from functools import cache
from typing import Any, cast

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox

from flightpath._utils.arrays import Ints, as_pairs
from flightpath._utils.decoding import fit_for_xml
from flightpath.plan.fonts import Face, font_file
from flightpath.plan.scene import MM_PER_PT, Dots, Picture, Scene, Strokes, Text

# Labels stay text. A user's own Matplotlib settings must not reach the plan: cropping would move the map.
_SETTINGS: list[Any] = ["default", {"svg.fonttype": "none", "svg.hashsalt": "flightpath", "path.simplify": False}]


@cache
def _font(face: Face, size_pt: float) -> FontProperties:
    return FontProperties(
        family=["DejaVu Sans", "sans-serif"],
        style="oblique" if face == "italic" else "normal",
        weight="bold" if face == "bold" else "normal",
        size=size_pt,
        fname=font_file(face),
    )


def _path(item: Strokes) -> Path:
    points, starts, closing = item.flattened()
    codes = np.full(len(points), Path.LINETO, np.uint8)
    codes[closing] = Path.CLOSEPOLY
    codes[starts] = Path.MOVETO
    return Path(as_pairs(points), codes)


def _nearest_pixels(count: int, wanted: int) -> Ints:
    """Which of `count` pixels to take, to stretch them to `wanted`."""
    return ((np.arange(wanted) + 0.5) * count // wanted).astype(int)


class _SceneArtist(Artist):
    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self._scene = scene

    def draw(self, renderer: RendererBase) -> None:
        per_mm = cast(float, renderer.points_to_pixels(1 / MM_PER_PT))
        transform = Affine2D().scale(per_mm)
        height = renderer.get_canvas_width_height()[1]
        inks = {}
        for item in self._scene.items:
            if isinstance(item, Text):
                if item.colour not in inks:
                    inks[item.colour] = renderer.new_gc()
                    inks[item.colour].set_foreground(item.colour)
                x, y = item.at.real * per_mm, item.at.imag * per_mm
                if item.text.strip():
                    font = _font(item.face, round(item.size_pt, 2))
                    text = fit_for_xml(item.text)
                    renderer.draw_text(inks[item.colour], x, height - y if renderer.flipy() else y, text, font, 0)
                continue
            context = renderer.new_gc()
            context.set_snap(False)
            if isinstance(item, Strokes):
                self._strokes(renderer, context, item, transform)
            elif isinstance(item, Dots) and len(item.points):
                context.set_linewidth(item.diameter_mm / MM_PER_PT)
                context.set_foreground(item.colour)
                context.set_capstyle("round")
                ends = item.as_dashes()
                renderer.draw_path(
                    context, Path(as_pairs(ends), np.tile([Path.MOVETO, Path.LINETO], len(item.points))), transform
                )
            elif isinstance(item, Picture):
                self._picture(renderer, context, item, per_mm)
            context.restore()

    @staticmethod
    def _strokes(renderer: RendererBase, context: Any, item: Strokes, transform: Affine2D) -> None:
        pen = item.pen
        context.set_linewidth(pen.width_mm / MM_PER_PT)
        context.set_foreground(pen.colour)
        context.set_capstyle("round" if pen.is_round else "butt")
        context.set_joinstyle("round" if pen.is_round else "miter")
        if pen.dashes_mm:
            context.set_dashes(0, [length / MM_PER_PT for length in pen.dashes_mm])
        if item.clip:
            context.set_clip_rectangle(Bbox.from_extents(*item.clip).transformed(transform))
        renderer.draw_path(context, _path(item), transform, to_rgba(pen.fill) if pen.fill else None)

    @staticmethod
    def _picture(renderer: RendererBase, context: Any, item: Picture, per_mm: float) -> None:
        left, bottom = item.box.left * per_mm, item.box.bottom * per_mm
        width, height = item.box.width * per_mm, item.box.height * per_mm
        if renderer.option_scale_image():
            renderer.draw_image(context, left, bottom, item.pixels[::-1], Affine2D().scale(width, height))  # type: ignore[call-arg]
            return
        rows = _nearest_pixels(item.pixels.shape[0], round(height))
        columns = _nearest_pixels(item.pixels.shape[1], round(width))
        renderer.draw_image(context, round(left), round(bottom), item.pixels[::-1][rows][:, columns])


def save_image(scene: Scene, path: pathlib.Path, dpi: int) -> None:
    with matplotlib.style.context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # already among the survey's warnings
        figure = Figure((scene.width_mm / 25.4, scene.height_mm / 25.4), facecolor="white")
        figure.add_artist(_SceneArtist(scene))
        figure.savefig(path, dpi=dpi if path.suffix == ".png" else 72, metadata={"Date": None})
