"""Text cites in brackets, as in "(He et al. 2016; Holm 1979)", by the ``key`` of references.bib."""

import re
from functools import cache
from pathlib import Path

_IN_BRACKETS = re.compile(r" \(([^()]+)\)")


def bibliography(text: str, version: str) -> str:
    """The BibTeX entries that a text cites, and one for this ``version`` of eeg2img."""
    cited = [name for group in _IN_BRACKETS.findall(text) for name in _citations(group)]
    fields = ["key = {eeg2img}", "title = {eeg2img}", f"note = {{Software, version {version}}}"]
    software = "@misc{eeg2img,\n" + "".join(f"  {field},\n" for field in fields) + "}"
    return "\n\n".join([*(_entries()[name] for name in dict.fromkeys(cited)), software])


def with_cite_commands(latex: str) -> str:
    """LaTeX in which the citations in brackets have become ``\\cite``."""

    def command(match: re.Match[str]) -> str:
        labels = [re.split("[{,]", _entries()[name])[1] for name in _citations(match[1])]
        return rf"~\cite{{{','.join(labels)}}}" if labels else match[0]

    return _IN_BRACKETS.sub(command, latex)


def without_citations(text: str) -> str:
    """For a caption, whose sources the methods have cited."""
    return _IN_BRACKETS.sub(lambda match: "" if _citations(match[1]) else match[0], text)


def _citations(bracketed: str) -> list[str]:
    names = bracketed.split("; ")
    return names if set(names) <= set(_entries()) else []


@cache
def _entries() -> dict[str, str]:
    entries = Path(__file__).with_name("references.bib").read_text(encoding="utf-8").split("\n\n")
    return {re.findall(r"key = \{(.*)\},", entry)[0]: entry.strip() for entry in entries}
