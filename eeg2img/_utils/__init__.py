"""What every package needs: atomic files, display, optional imports and parallel jobs."""

from eeg2img._utils._display import (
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
from eeg2img._utils._extras import import_extra, import_modules_of
from eeg2img._utils._files import (
    paths_below,
    safe_filename,
    to_csv,
    to_json,
    write_atomically,
)
from eeg2img._utils._jobs import OnError, noted, parallel, reported, run_jobs, runs_here
from eeg2img._utils._out_folder import OutFolder, is_set_aside, reserved, save_file
from eeg2img._utils._versions import describe_machine, package_versions
from transfer._utils import clear_cache
