"""Draw users' names in any script: with an installed font that has the letters, or else as their code points."""

import functools


def families(text: str) -> list[str]:
    """Matplotlib's own font families, followed by any that the letters of `text` need."""
    import matplotlib

    usual = list(matplotlib.rcParams["font.family"])
    return list(dict.fromkeys([*usual, *(family for letter in text if (family := _fallback_for(letter)))]))


def can_draw(text: str) -> bool:
    """Whether some installed font has each letter."""
    return all(_fallback_for(letter) is not None for letter in text)


def literal(text: object) -> str:
    """Text that Matplotlib does not read as mathematics, with U+XXXX for a letter that no installed font has."""
    return "".join(each if can_draw(each) else f"[U+{ord(each):04X}]" for each in str(text)).replace("$", r"\$")


def _fallback_for(letter: str) -> str | None:
    """The family that has the letter, "" if the usual font has it, or None if none has."""
    if letter == "\n" or " " <= letter <= "~":
        return ""
    from matplotlib import font_manager

    if font_manager.get_font(font_manager.findfont(font_manager.FontProperties())).get_char_index(ord(letter)):
        return ""
    if not letter.isprintable():
        return None
    return next((name for name, letters in _installed().items() if ord(letter) in letters), None)


@functools.cache
def _installed() -> dict[str, frozenset[int]]:
    """The letters of each family's upright font. Fonts of placeholders, of mathematics and of bitmaps are left out."""
    from matplotlib import font_manager

    found = {}
    for name in sorted({entry.name for entry in font_manager.fontManager.ttflist}, key=lambda n: ("Sans" not in n, n)):
        if not name.replace(" ", "").lstrip(".").startswith(("LastResort", "STIX", "cm")) and "Emoji" not in name:
            try:
                font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[name])))
            except (OSError, RuntimeError):
                continue
            found[name] = frozenset(font.get_charmap())
    return found
