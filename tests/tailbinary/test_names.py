"""A class's name, in a docstring or a stored fit, leads to one class."""

import ast
from collections import Counter
from pathlib import Path

import tailbinary


def test_no_two_classes_share_a_name():
    files = Path(tailbinary.__file__).parent.rglob("*.py")
    nodes = (node for file in files for node in ast.parse(file.read_bytes()).body)
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert counts["Body"] == 1
    assert [name for name, count in counts.items() if count > 1 and name[0] != "_"] == []
