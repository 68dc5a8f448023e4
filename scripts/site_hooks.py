"""Changes to how MkDocs renders the pages. mkdocs.yml names this file."""

import html
import re

import griffe
import latex2mathml.converter


class SharedArguments(griffe.Extension):
    """One line of a docstring may describe several arguments. Griffe would take all but the first for its type."""

    def on_object(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            several = re.compile(r"^    \w+(, \w+)+:", re.MULTILINE)
            obj.docstring.value = several.sub(lambda names: names[0].replace(", ", ",\xa0"), obj.docstring.value)


def on_page_content(content: str, **_: object) -> str:
    """MkDocs calls this on each page. Formulas become MathML, which a browser shows without a script or a network."""

    def as_mathml(formula: re.Match[str]) -> str:
        return latex2mathml.converter.convert(
            html.unescape(formula[2]), display=("inline", "block")[formula[1] == "div"]
        )

    content = re.sub(r'<table [^>]*class="dataframe">', "<table>", content)  # The theme styles only plain tables.
    return re.sub(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', as_mathml, content, flags=re.DOTALL)
