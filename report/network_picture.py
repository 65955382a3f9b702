"""The picture that `pipage network` writes, and where it may go."""

import os
from pathlib import Path

import networkx as nx

from ..protocol.errors import InputError
from ..protocol.storage import write_atomically
from ..rundir.claiming import fresh_path
from ..rundir.ownership import figure_stamp, is_ours
from .canvas import house_style, rendered
from .network import network_of_file
from .network_drawing.figure import draw_network

_NAME = "network.png"


def picture_file(out: Path, force: bool) -> Path:
    """The file that --out stands for. Only a picture of Pipage's is ever replaced, and only with `force`."""
    file = out / _NAME if os.path.isdir(out) or not out.suffix else out
    if file.suffix not in (".png", ".svg", ".pdf"):
        raise InputError(f"--out is a folder, or a file that ends in .png, .svg or .pdf, not {out}")
    if os.path.lexists(file):
        if not is_ours(file, mark=""):
            raise InputError(f"{file} is not from Pipage: move it, or choose another --out")
        if not force:
            raise InputError(f"{file} already exists: choose another --out, or replace it with --force")
    return file


def write_picture(graph: nx.DiGraph, file: Path | None) -> tuple[Path, list[str]]:
    """Draw what `read_network` gave, by default in a new folder. Returns the file, and remarks on it."""
    file = file or fresh_path("network") / _NAME
    with house_style():
        figure, remarks = draw_network(network_of_file(graph))
        content = rendered(figure, file.suffix[1:], figure_stamp(file.name))
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(file, content)
    except OSError as error:
        raise InputError(f"cannot write to {file}: {error.strerror}") from None
    if any(data.get("up", 1) < 1 for *_, data in graph.edges(data=True)):
        remarks.append("The colours count the time that a link is down as loss.")
    return file, remarks
