import re

from hydro.study.page import Facts, Figures, Plot, Section, Series, Table, render_page

MARKUP = '<b>"$x^$" & จันทบุรี</b>'


def everything(text):
    kinds = ("line", "dashed", "area", "bars", "points", "outline")
    series = [Series(text, [1, 2, 3], [4, 6, 5], kind) for kind in kinds]
    plot = Plot(text, text, text, series, levels={text: 5}, caption=text)
    blocks = [
        text,
        [text],
        Figures({text: text}),
        Facts(text, {text: text}),
        Table([text], [[text]]),
    ]
    return render_page(text, text, [Section(text, [*blocks, plot, plot])])


def test_text_stays_text_in_every_block_and_plot():
    html = everything(MARKUP)
    assert "<b>" not in html
    drawn = html[html.index("<svg") : html.index("</svg>")]
    assert drawn.count('&lt;b&gt;"$x^$" &amp; จันทบุรี&lt;/b&gt;') == 9  # axes, series and level


def test_a_page_names_no_other_resource_and_no_id_twice():
    html = everything("words")
    assert not re.search(r"https?:|<script|\bsrc=", html)
    ids = re.findall(r' id="([^"]+)"', html)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]+)', html)) == set(ids)


def test_backticks_mark_code_in_the_body_and_stay_in_a_title():
    html = everything("run `a <b> & c` now")
    assert html.count("run <code>a &lt;b&gt; &amp; c</code> now") == 3  # paragraph, bullet, cell
    assert "<h1>run `a &lt;b&gt; &amp; c` now</h1>" in html
