"""What the import contracts in pyproject.toml cannot say."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_packages_use_each_other_through_their_init():
    intrusions = [
        f"{path.relative_to(ROOT)} imports {node.module}"
        for package in ("eeg2img", "transfer")
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
        and (parts := node.module.split("."))[0] in ("eeg2img", "transfer")
        and tuple(parts[:2]) != path.relative_to(ROOT).parts[:2]
        and node.module != "eeg2img.support.layout"  # apart, since it loads Matplotlib
        and (len(parts) > 2 or any(name.name.startswith("_") for name in node.names))
    ]
    assert not intrusions
