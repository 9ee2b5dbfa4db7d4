"""``python -m eeg2img``."""

from eeg2img.cli import main

main()
