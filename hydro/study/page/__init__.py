"""One self-contained, printable HTML page of facts, tables and plots. All text stays text."""

from hydro.study.page.blocks import Block, Facts, Figures, Plot, Section, Series, Table, number
from hydro.study.page.document import render_page

__all__ = [
    "Block",
    "Facts",
    "Figures",
    "Plot",
    "Section",
    "Series",
    "Table",
    "number",
    "render_page",
]
