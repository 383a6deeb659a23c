"""Compose the sheets of a plan."""

from collections.abc import Iterator, Sequence

from flightpath._utils.arrays import Points
from flightpath.plan import layout, panel
from flightpath.plan.content import Content
from flightpath.plan.extents import ContentIndex
from flightpath.plan.layout import Sheet
from flightpath.plan.line_numbers import NUMBER_PT
from flightpath.plan.mapface import Thinning, draw_face
from flightpath.plan.margin import draw_grid, draw_margin
from flightpath.plan.scene import Box, Scene, text_width_mm


def _blocks(
    content: Content, scale: int, centre: complex, factor: float, thinning: Thinning, number: int, count: int
) -> list[Scene]:
    return [
        panel.title_block(content, scale, number, count),
        panel.compass_block(content, scale, centre, factor),
        panel.legend_block(content, thinning),
    ]


def _room_needed(content: Content, scale: int, extent: Box) -> tuple[list[float], complex]:
    """The heights of the panel's blocks, and the room that line numbers need around the survey."""
    heights_mm = [block.height_mm for block in _blocks(content, scale, extent.centre, 1, Thinning(), 1, 1)]
    widest_mm = max((text_width_mm(line.name, NUMBER_PT, "bold") for line in content.lines), default=0)
    return heights_mm, complex(min(widest_mm, 25) + 5, 7.5)


def scale_for_one_page(content: Content, extent: Box, paper: str) -> int:
    return layout.fitting_scale(extent, paper, *_room_needed(content, 25_000, extent))


def sheets_for(content: Content, footprint: Points, scale: int, paper: str) -> list[Sheet]:
    heights_mm, pad_mm = _room_needed(content, scale, Box.around(footprint))
    return layout.lay_out(footprint, scale, paper, heights_mm, panel.INDEX_MM, pad_mm)


def compose(content: Content, sheets: Sequence[Sheet], footprint: Points) -> Iterator[Scene]:
    """The scene of each sheet."""
    index = ContentIndex(content)
    index_map = panel.IndexMap(sheets, footprint)
    for sheet in sheets:
        page = sheet.page
        scene = Scene(page.width_mm, page.height_mm)
        for draw_background in content.backgrounds:
            draw_background(scene, sheet)
        draw_grid(scene, sheet)
        thinning = draw_face(scene, sheet, index.near(sheet.bounds))
        draw_margin(scene, sheet, sheets, content)
        blocks = _blocks(content, sheet.scale, sheet.bounds.centre, page.factor, thinning, sheet.number, len(sheets))
        if len(page.blocks) > len(blocks):
            blocks.append(index_map.block(sheet, content.language))
        for block, corner in zip(blocks, page.blocks, strict=True):
            scene.place(block, corner, page.factor)
        yield scene
