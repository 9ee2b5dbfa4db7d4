"""What every package needs: atomic files, display, optional imports and parallel jobs."""

from eeg2img.support._display import (
    as_html,
    bracketed,
    counted,
    data_address,
    in_a_row,
    in_words,
    render,
    sentence,
    spelled,
    to_fill_in,
)
from eeg2img.support._extras import import_extra, import_modules_of
from eeg2img.support._files import (
    paths_below,
    safe_filename,
    to_csv,
    to_json,
    write_atomically,
)
from eeg2img.support._hints import Hinted
from eeg2img.support._jobs import OnError, parallel, reported, run_jobs, runs_here
from eeg2img.support._latex import latex_text
from eeg2img.support._out_folder import (
    EVALUATION_REPORT,
    STUDY_REPORT,
    OutFolder,
    is_ours,
    is_set_aside,
    refuse_foreign,
    remove_outdated,
    signed,
)
from eeg2img.support._references import bibliography, with_cite_commands, without_citations
from eeg2img.support._reserving import reserved
from eeg2img.support._tables import markdown_text, to_latex, to_markdown
from eeg2img.support._versions import describe_machine, package_versions
from eeg2img.support._warnings import noted
