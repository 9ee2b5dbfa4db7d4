"""What the import contracts in pyproject.toml cannot say."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[2]
INNER_ROOMS = ("eeg2img.data.readers", "eeg2img.data.sets", "eeg2img.encoders.transforms")


def test_packages_use_each_other_through_their_init():
    intrusions = [
        f"{path.relative_to(ROOT)} imports {node.module}"
        for package in ("eeg2img", "transfer")
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
        and (parts := node.module.split("."))[0] in ("eeg2img", "transfer")
        and tuple(parts[:2]) != path.relative_to(ROOT).parts[:2]
        and node.module not in (*INNER_ROOMS, "transfer")  # whose _utils loads on first use
        and (len(parts) > 2 or any(name.name.startswith("_") for name in node.names))
    ]
    assert not intrusions


def test_no_file_is_long():
    files = [path for package in ("eeg2img", "transfer") for path in (ROOT / package).rglob("*.py")]
    assert not [path.name for path in files if path.read_text("utf-8").count("\n") > 450]
