"""Drawing a seeded sample from all the faults that mutmut can plant in some source files."""

import difflib
import random
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import libcst as cst
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import code_removing_operators, mutation_operators

# Nothing in these can change what a program does.
_NOT_CODE = (cst.Annotation, cst.Import, cst.ImportFrom)


@dataclass(frozen=True)
class Mutant:
    """One fault in one file.

    path: from the project's root.
    line: where the changed expression begins, from 1.
    lines: those of the statement that holds it, by which its tests are found.
    is_crude: it drops an argument or puts None for a value, which mostly ends in a crash.
    """

    path: Path
    line: int
    lines: range
    is_crude: bool
    module: cst.Module
    original: cst.CSTNode
    replacement: cst.CSTNode

    def source(self) -> str:
        """The whole file, with the fault in it."""
        return self.module.deep_replace(self.original, self.replacement).code

    def change(self) -> str:
        """The lines that differ, as in a diff."""
        before = self.module.code.splitlines()
        diff = difflib.unified_diff(before, self.source().splitlines(), lineterm="", n=0)
        return "\n".join(list(diff)[3:])


class _Collector(cst.CSTVisitor):
    """Applies each operator to each node of one file."""

    METADATA_DEPENDENCIES = (PositionProvider,)

    def __init__(self, path: Path, module: cst.Module) -> None:
        self.mutants: list[Mutant] = []
        self._path = path
        self._module = module
        self._statement = range(0)

    def on_visit(self, node: cst.CSTNode) -> bool:
        if isinstance(node, _NOT_CODE) or _is_prose(node):
            return False
        place = self.get_metadata(PositionProvider, node)
        line = place.start.line
        if isinstance(node, cst.SimpleStatementLine):
            self._statement = range(line, place.end.line + 1)
        lines = self._statement if line in self._statement else range(line, place.end.line + 1)
        for kind, _, operator in mutation_operators:
            if isinstance(node, kind):
                is_crude = operator in code_removing_operators
                self.mutants += [
                    Mutant(self._path, line, lines, is_crude, self._module, node, replacement)
                    for replacement in operator(node)
                ]
        return True


def _is_prose(node: cst.CSTNode) -> bool:
    """Text with a space in it is a message or a docstring, whose wording no test should pin."""
    return isinstance(node, cst.SimpleString) and " " in node.value


def all_mutants(root: Path, paths: Iterable[str]) -> list[Mutant]:
    """Every fault that can be planted in these files or folders of the project at `root`."""
    files = [file for path in paths for file in [root / path, *(root / path).rglob("*.py")]]
    mutants = []
    for file in sorted(file for file in files if file.is_file()):
        wrapper = MetadataWrapper(cst.parse_module(file.read_text("utf-8")))
        collector = _Collector(file.relative_to(root), wrapper.module)
        wrapper.visit(collector)
        mutants += collector.mutants
    return mutants


def sample(mutants: list[Mutant], count: int, seed: int) -> list[Mutant]:
    """So many of them, each as likely as any other."""
    return random.Random(seed).sample(mutants, min(count, len(mutants)))
