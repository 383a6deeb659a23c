"""XML files, in which users' text stays text."""

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from flightpath._utils.decoding import fit_for_xml


def child(parent: Element, tag: str, text: object = None, **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    element.text = None if text is None else fit_for_xml(str(text))
    return element


def save(root: Element, path: Path) -> None:
    indent(root, " ")
    ElementTree(root).write(path, "UTF-8", xml_declaration=True)


def kml_document(title: str) -> tuple[Element, Element]:
    """The root of a KML file, and the document in it."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = child(root, "Document")
    child(document, "name", title)
    return root, document


def kml_line_style(document: Element, name: str, colour: str, width: int) -> None:
    """KML writes a colour as alpha, blue, green, red."""
    style = child(child(document, "Style", id=name), "LineStyle")
    child(style, "color", colour)
    child(style, "width", width)
