"""Tell GIS programs where a sheet lies: ISO 32000 viewports in a PDF, and a world file beside a PNG."""

from xml.sax.saxutils import escape

import numpy as np
from pyproj.exceptions import CRSError

from flightpath.geodesy.systems import System, native_angles
from flightpath.plan.layout import Sheet
from flightpath.plan.pdf import pdf_string
from flightpath.plan.scene import MM_PER_PT


def _wkt(grid: System) -> str:
    try:
        return grid.crs.to_wkt("WKT1_GDAL")
    except CRSError:
        return grid.crs.to_wkt()


def viewport(sheet: Sheet, grid: System) -> str:
    """The entry of a PDF page that ties its frame to the ground."""
    corners = sheet.bounds.outline[[0, 3, 2, 1]]
    square = "[0 0 0 1 1 1 1 0]"
    latitude, longitude = grid.unproject(corners.real, corners.imag)
    if np.isnan(latitude).any():  # at a scale so small that the sheet reaches off the globe
        return ""
    # The corners count from the grid's own prime meridian, which for M28 to M34 is Ferro.
    meridian_deg, unit_deg = native_angles(grid.crs.geodetic_crs or grid.crs)
    angles = " ".join(
        f"{angle:.10f}" for angle in np.column_stack([latitude, longitude - meridian_deg]).ravel() / unit_deg
    )
    box = " ".join(f"{edge / MM_PER_PT:.4f}" for edge in sheet.page.frame)
    system = f"/Type /PROJCS /WKT {pdf_string(_wkt(grid))}" + (f" /EPSG {grid.code}" if grid.code else "")
    measure = f"/Type /Measure /Subtype /GEO /Bounds {square} /LPTS {square} /GPTS [{angles}] /GCS << {system} >>"
    return f"/VP [<< /Type /Viewport /Name (Map) /BBox [{box}] /Measure << {measure} >> >>]"


def world_file(sheet: Sheet, dpi: int) -> str:
    """The size of a pixel, and the centre of the upper left one. The image is cut to whole pixels at the top."""
    pixel_mm = 25.4 / dpi
    metres = sheet.scale / 1000
    first = complex(0.5, int(sheet.page.height_mm / 25.4 * dpi) - 0.5) * pixel_mm
    ground = sheet.bounds.origin + (first - sheet.page.frame.origin) * metres
    return "".join(
        f"{value:.10f}\n" for value in (pixel_mm * metres, 0, 0, -pixel_mm * metres, ground.real, ground.imag)
    )


def crs_sidecar(grid: System) -> str:
    """GDAL's .aux.xml, since a world file does not name its CRS."""
    return f"<PAMDataset><SRS>{escape(_wkt(grid))}</SRS></PAMDataset>\n"
