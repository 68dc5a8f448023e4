"""Years that are not counted from the common era: the Buddhist era, the Republic of China, and Japan's reigns."""

import re
from collections.abc import Callable

#: Each reign's name and initial, and the year before its first.
REIGNS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018, "s": 1925, "h": 1988, "r": 2018}
REPUBLIC = 1911
BUDDHIST = -543
NAMED_YEAR = rf"(?:{'|'.join(REIGNS)}|民國|民国) ?(?:\d{{1,3}}|元)"


def with_common_year(text: str) -> str:
    """A date in lower case, with any year of a named era replaced by that of the common era."""
    if not (found := re.match(rf"({'|'.join(REIGNS)}|民國|民国) ?(\d{{1,3}}|元)(?=\D+\d)", text)):
        return text
    return f"{REIGNS.get(found[1], REPUBLIC) + int(found[2].replace('元', '1'))}{text[found.end() :]}"


def in_common_era(dates: list[list[str]], notes: list[str]) -> list[list[str]]:
    """The three fields of each date, with years of the common era if the column as a whole has others."""
    whole = [parts for parts in dates if len(parts) == 3]
    for place in (0, 2):
        years = [int(parts[place]) if parts[place].isdigit() else -1 for parts in whole]
        if sum(2400 < year < 2700 for year in years) > len(whole) / 2:
            notes.append("read the years as those of the Buddhist era")
            return _shifted(dates, place, BUDDHIST, lambda year: year > 2400)
    first = [parts[0] for parts in whole]
    if sum(re.fullmatch(r"[01]\d\d", year) is not None for year in first) > 2:
        notes.append("read the years as those of the Republic of China")
        return _shifted(dates, 0, REPUBLIC, lambda year: year < 200)
    return dates


def _shifted(dates: list[list[str]], place: int, shift: int, applies: Callable[[int], bool]) -> list[list[str]]:
    def shifted(parts: list[str]) -> list[str]:
        if len(parts) != 3 or not parts[place].isdigit() or not applies(int(parts[place])):
            return parts
        return [*parts[:place], str(int(parts[place]) + shift), *parts[place + 1 :]]

    return list(map(shifted, dates))
