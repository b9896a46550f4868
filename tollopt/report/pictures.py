"""Plots as files, drawn without pyplot so that no window opens and no user's style intrudes."""

import io
import re
import warnings
from collections.abc import Callable
from xml.etree import ElementTree

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Drawing = Callable[[Axes], object]

_SETTINGS = {
    "font.size": 9.5,
    "savefig.dpi": 200,
    "svg.fonttype": "none",  # letters stay text, in any script that the reader's browser knows
    "svg.hashsalt": "tollopt",
}


def as_bytes(draw: Drawing, kind: str, size: tuple[float, float] = (7, 4)) -> bytes:
    """The drawing as "png", "svg" or "pdf". `size` is in inches."""
    stream = io.BytesIO()
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(size, layout="constrained")
        draw(figure.add_subplot())
        figure.savefig(stream, format=kind)
    return stream.getvalue()


def as_element(draw: Drawing, name: str, description: str, size: tuple[float, float]) -> str:
    """The drawing as an <svg> for a page. Its ids start with `name`, to differ from the others'."""
    root = ElementTree.fromstring(as_bytes(draw, "svg", size))
    for part in (*root.findall("{*}metadata"), *root.findall("{*}defs/{*}style/..")):
        root.remove(part)
    for element in root.iter():
        element.tag = _local(element.tag)
        element.attrib = {
            _local(key): _renamed(_local(key), value, name) for key, value in element.items()
        }
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": description}
    return ElementTree.tostring(root, encoding="unicode")


def _local(qualified: str) -> str:
    return qualified.rpartition("}")[2]


def _renamed(key: str, value: str, name: str) -> str:
    if key == "id":
        return f"{name}-{value}"
    return re.sub(r"^#" if key == "href" else r"(?<=url\()#", f"#{name}-", value)
