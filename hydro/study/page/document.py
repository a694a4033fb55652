"""Sections into HTML."""

import html
import re
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from hydro.study.page.blocks import Plot, Section


def render_page(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    """Return the whole document; write it as UTF-8. Only a page with plots loads matplotlib."""
    import jinja2

    numbers = count()

    def svg(plot: Plot) -> str:
        from hydro.study.page.svg import plot_svg

        return plot_svg(plot, salt=str(next(numbers)))

    def with_code(text: str) -> str:
        return re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(text))

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    return environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        sections=sections,
        svg=svg,
        with_code=with_code,
        kind=lambda block: type(block).__name__,
    )
