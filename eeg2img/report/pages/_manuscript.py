"""A LaTeX manuscript to start a paper from: methods, results, figures, references and settings."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from eeg2img._utils import OutFolder, render, to_fill_in
from eeg2img.report._latex import latex_text
from eeg2img.report._references import without_citations
from eeg2img.report._tables import to_latex
from eeg2img.report.methods.paragraph import Methods

SCORES_LABEL, RECALL_LABEL, _PEOPLE_LABEL = "tab:scores", "tab:recall", "tab:people"
# Inches. Figures are laid out anew for these and are never scaled, so their text keeps its size.
_COLUMN, _PAGE, _TALLEST, _WIDEST_IN_A_COLUMN = 3.4, 7.1, 9.0, 4.0
_AREA_OF_A_LETTER = 0.0115  # square inches of a caption, which shares the page with its figure
_BREAKABLE_SLASH = r"\slash{}"
_PREAMBLE = r"""% Compile with: pdflatex main; bibtex main; pdflatex main; pdflatex main
\documentclass[twocolumn]{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[margin=0.68in,columnsep=0.25in]{geometry}
\usepackage{booktabs,graphicx,longtable,url}
\setlength{\emergencystretch}{3em}
\setlength{\belowcaptionskip}{4pt}
\renewcommand{\topfraction}{0.9}
\renewcommand{\dbltopfraction}{0.9}
\renewcommand{\textfraction}{0.1}
\renewcommand{\dblfloatpagefraction}{0.7}
"""


class Draft(NamedTuple):
    """What an evaluation or a study says, in the words of a paper."""

    title: str
    methods: Methods
    finding: str
    scores: str  # a table in LaTeX
    recall: str  # another
    profiles: str  # what the class profiles found
    people: pd.DataFrame | None  # each person's scores, as text
    about_people: str  # the data, the split and the model that they are of


class Shown(NamedTuple):
    """A figure without its caption, what it shows in a phrase, and that caption."""

    figure: Figure
    about: str
    caption: str


def write_manuscript(folder: OutFolder, draft: Draft, figures: Mapping[str, Shown]) -> None:
    """Write into the subfolder ``paper``. The figures come by the names of their files."""
    pointers = [
        rf"Table~\ref{{{SCORES_LABEL}}} gives the scores.",
        rf"Table~\ref{{{RECALL_LABEL}}} gives the recall of each class.",
        *(
            rf"Figure~\ref{{fig:{name}}} shows {latex_text(one.about)}."
            for name, one in figures.items()
        ),
    ]
    tables = [draft.recall]
    if draft.people is not None:
        pointers.insert(2, rf"Table~\ref{{{_PEOPLE_LABEL}}} gives the scores of each person.")
        caption = f"Scores of each person, in %. {draft.about_people}"
        tables.append(to_latex(draft.people, caption, _PEOPLE_LABEL))
    parts = [
        _PREAMBLE,
        rf"\title{{{latex_text(draft.title)}}}",
        rf"\author{{{latex_text(to_fill_in('names and affiliations'))}}}",
        "\\date{}\n\n\\begin{document}\n\\maketitle\n",
        draft.scores,  # LaTeX puts a wide float on the next page at the earliest
        r"\section{Methods}",
        *(f"\\paragraph{{{topic}.}} {text}\n" for topic, text in draft.methods.in_latex().items()),
        "The appendix lists all settings.\n",
        r"\section{Results}",
        f"{latex_text(draft.finding)}\n",
        f"{latex_text(draft.profiles)}\n",
        *pointers,
        "",
        *tables,
        *(line for name, shown in figures.items() for line in _float(folder, name, shown)),
        "\\bibliographystyle{unsrt}\n\\bibliography{references}\n",
        *_appendix(list(draft.methods.settings.items())),
        "\\end{document}\n",
    ]
    references = f"{draft.methods.references}\n"
    folder.write({"paper/references.bib": references, "paper/main.tex": "\n".join(parts)})


def _float(folder: OutFolder, name: str, shown: Shown) -> Iterator[str]:
    figure, (width, height) = shown.figure, shown.figure.get_size_inches()
    is_wide = width > _WIDEST_IN_A_COLUMN
    room = _PAGE if is_wide else _COLUMN
    tallest = _TALLEST - len(shown.caption) * _AREA_OF_A_LETTER / room
    size = min(width, room), min(height, tallest)
    if size != (width, height):
        figure.set_size_inches(size)
        figure.set_layout_engine("constrained")
    folder.write({f"paper/{name}.pdf": render(figure, "pdf")})
    kind = "figure*" if is_wide else "figure"
    yield rf"\begin{{{kind}}}[tp]"
    yield rf"\centering\includegraphics{{{name}.pdf}}"
    yield rf"\caption{{{latex_text(without_citations(shown.caption))}}}"
    yield rf"\label{{fig:{name}}}"
    yield f"\\end{{{kind}}}\n"


def _appendix(settings: Sequence[tuple[str, str]]) -> Iterator[str]:
    yield "\\onecolumn\n\\appendix\n\\section{Settings}"
    yield "Each setting has its name in eeg2img."
    yield "Values that differ between variants or folds are separated by semicolons.\n"
    yield r"\begin{longtable}{p{0.36\linewidth}p{0.56\linewidth}}"
    yield r"\toprule Setting & Value \\ \midrule \endhead \bottomrule \endfoot"
    for name, value in settings:
        # A path has no spaces at which a line could break.
        yield rf"{latex_text(name)} & {latex_text(value).replace('/', _BREAKABLE_SLASH)} \\"
    yield r"\end{longtable}"
