"""A LaTeX manuscript to start a paper from: the methods, the table, figures and a bibliography."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from matplotlib.figure import Figure

from eeg2img.report._protocols import MethodsLike
from eeg2img.support import latex_text, signed, to_fill_in, write_atomically
from eeg2img.support.layout import apart_from_caption

TABLE_LABEL = "tab:scores"
_COLUMN, _PAGE = 3.2, 6.4  # inches; a figure is shrunk by a quarter at most to fit a column
_PREAMBLE = r"""% Compile with: pdflatex main; bibtex main; pdflatex main; pdflatex main
\documentclass[twocolumn]{article}
\usepackage{booktabs,graphicx,url}
\setlength{\emergencystretch}{3em}
\renewcommand{\topfraction}{0.9}
\renewcommand{\dbltopfraction}{0.9}
\renewcommand{\textfraction}{0.1}
\renewcommand{\dblfloatpagefraction}{0.7}
"""


def write_manuscript(
    folder: Path,
    title: str,
    methods: MethodsLike,
    finding: str,
    table: str,
    figures: Mapping[str, tuple[str, Figure]],
) -> None:
    """Write into ``folder / "paper"``. Each figure comes by its name, with words on what it shows."""
    folder = folder / "paper"
    shown = [
        rf"Figure~\ref{{fig:{name}}} shows {latex_text(about)}."
        for name, (about, _) in figures.items()
    ]
    parts = [
        _PREAMBLE,
        rf"\title{{{latex_text(title)}}}",
        rf"\author{{{latex_text(to_fill_in('names and affiliations'))}}}",
        "\\date{}\n\n\\begin{document}\n\\maketitle\n",
        table,  # LaTeX puts a wide float on the next page at the earliest
        r"\section{Methods}",
        *(f"\\paragraph{{{topic}.}} {text}\n" for topic, text in methods.in_latex().items()),
        r"\section{Results}",
        rf"Table~\ref{{{TABLE_LABEL}}} gives the scores. {latex_text(finding)}",
        *shown,
        "",
        *(
            line
            for name, (about, figure) in figures.items()
            for line in _float(folder, name, about, figure)
        ),
        "\\clearpage\n\\bibliographystyle{unsrt}\n\\bibliography{references}\n\\end{document}\n",
    ]
    write_atomically(folder / "references.bib", signed(f"{methods.references}\n"))
    write_atomically(folder / "main.tex", signed("\n".join(parts)))


def _float(folder: Path, name: str, about: str, figure: Figure) -> Iterator[str]:
    picture, origin = apart_from_caption(figure)
    write_atomically(folder / f"{name}.pdf", picture)
    is_wide = 0.75 * figure.get_figwidth() > _COLUMN
    kind = "figure*" if is_wide else "figure"
    scale = min(1, figure.get_figwidth() / (_PAGE if is_wide else _COLUMN))
    yield rf"\begin{{{kind}}}[tp]"
    size = rf"width={scale:.2f}\linewidth,height=0.7\textheight,keepaspectratio"
    yield rf"\centering\includegraphics[{size}]{{{name}.pdf}}"
    yield rf"\caption{{{latex_text(f'{about[0].upper()}{about[1:]}. {origin}')}}}"
    yield rf"\label{{fig:{name}}}"
    yield f"\\end{{{kind}}}\n"
