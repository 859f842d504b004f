"""Users' text in figures, in scripts that matplotlib's own font lacks."""

from collections.abc import Sequence
from functools import cache

from crawler.report.formatting import shortened
from crawler.report.style import literal


def legible(texts: Sequence[str]) -> tuple[list[str], list[str]]:
    """The texts, and the fonts that draw them. What no font has is spelt out, and not a box."""
    from matplotlib.font_manager import FontProperties, findfont, get_font

    own = get_font(findfont(default := FontProperties()))
    texts = list(map(shortened, texts))
    fonts = {char: _font_with(char) for char in "".join(texts) if not own.get_char_index(ord(char))}
    spelling = {ord(char): ascii(char)[1:-1] for char, font in fonts.items() if font is None}
    families = [*default.get_family(), *dict.fromkeys(filter(None, fonts.values()))]
    return [literal(shortened(text.translate(spelling))) for text in texts], families


@cache
def _font_with(char: str) -> str | None:
    from matplotlib.font_manager import fontManager, get_font

    for font in sorted(fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        # The "Last Resort" font has a box for every character.
        if (font.style, font.weight) == ("normal", 400) and "Last Resort" not in font.name:
            try:
                if get_font(font.fname).get_char_index(ord(char)):
                    return font.name
            except (OSError, RuntimeError):  # Removed since it was listed, or a bitmap font.
                continue
    return None
