"""Save a survey's plan as PDF, PNG or SVG."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from flightpath._utils.workers import Workers
from flightpath.errors import FlightpathWarning
from flightpath.plan import georeference
from flightpath.plan.pdf import open_pdf
from flightpath.plan.scene import Box
from flightpath.plan.sheets import compose, scale_for_one_page, sheets_for
from flightpath.survey.model import Survey
from flightpath.writers.plan_content import gather, missing_letters


def write_plan(
    survey: Survey, stage: Callable[[str], Path], formats: list[str], workers: Workers
) -> tuple[list[dict[str, Any]], list[FlightpathWarning]]:
    """Write the sheets to the paths that `stage` gives, and describe them for the summary."""
    settings = survey.config.map
    scale = settings.scale
    paper = settings.paper
    if scale is None:
        paper = "A4" if paper == "auto" else paper
        draft, footprint = gather(survey, 1000)
        scale = scale_for_one_page(draft, Box.around(footprint).grown(3), paper)
    content, footprint = gather(survey, scale)
    sheets = sheets_for(content, footprint, scale, paper)
    warnings = missing_letters(content)
    if settings.backgrounds:
        from flightpath.plan.backgrounds import load_backgrounds

        content.backgrounds, of_maps = load_backgrounds(list(map(Path, settings.backgrounds)), survey.frame)
        warnings += of_maps

    with ExitStack() as stack:
        pdf = stack.enter_context(open_pdf(stage("plan.pdf"), content.title.name)) if "plan" in formats else None
        scenes = compose(content, sheets, footprint)
        for sheet in sheets:
            workers.report("Drawing", sheet.number - 1, len(sheets))
            scene = next(scenes)
            stem = "plan" if len(sheets) == 1 else f"plan_{sheet.number:02d}"
            if pdf:
                pdf.add_page(scene, georeference.viewport(sheet, content.grid))
            for kind in {"png", "svg"} & set(formats):
                from flightpath.plan.images import save_image

                save_image(scene, stage(f"{stem}.{kind}"), settings.dpi)
            if "png" in formats:
                stage(f"{stem}.pgw").write_text(georeference.world_file(sheet, settings.dpi))
                stage(f"{stem}.png.aux.xml").write_text(georeference.crs_sidecar(content.grid), encoding="utf-8")
    return [
        {
            "page": sheet.number,
            "scale": scale,
            "paper": sheet.page.paper,
            "bounds": [round(edge, 3) for edge in sheet.bounds],
            "frame_mm": [*sheet.page.frame[:2], sheet.page.frame.width, sheet.page.frame.height],
        }
        for sheet in sheets
    ], warnings
