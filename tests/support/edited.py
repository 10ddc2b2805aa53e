"""Edits assemblies of reads given as text, with no database."""

from dataclasses import replace

from engine import assemble, load, texts
from twins import other_strand

from assembler.editing.engine import Editor
from assembler.model.dataset import ReadGroup
from assembler.model.options.load import TupleOptions
from assembler.model.options.traverse import TraverseOptions
from assembler.model.platforms import Platform
from assembler.tuples.hybrid import build_dataset_tuples
from assembler.workflow.long_assembling import assemble_with_long_reads


class Editing:
    """An assembly with its reads. Each edit starts from the assembly that the last one gave, as a command does."""

    def __init__(self, dataset, assembly):
        self.dataset, self.assembly = dataset, assembly

    @staticmethod
    def of(reads, paired=False, **options):
        dataset = load(reads, paired)
        return Editing(dataset, assemble(dataset, **options))

    @staticmethod
    def with_long_reads(long, short=()):
        groups = ReadGroup("long", 0, Platform.NANOPORE), ReadGroup("short", len(long), Platform.ILLUMINA)
        dataset = load([*long, *short])
        groups = groups[: 1 + bool(short)]
        tuples, estimates, _ = build_dataset_tuples(dataset.reads, groups, TupleOptions(), 1, 1 << 30)
        dataset = replace(dataset, tuples=tuples, estimates=estimates, groups=groups)
        return Editing(dataset, assemble_with_long_reads(dataset, TraverseOptions(), 1))

    @property
    def editor(self):
        return Editor(self.assembly, self.dataset, None, 1)

    @property
    def texts(self):
        return texts(self.assembly)

    @property
    def last(self):
        return self.assembly.edits[-1]

    @property
    def claims(self):
        return [(claim.kind, claim.contig, claim.start, claim.stop) for claim in self.assembly.claims]

    def edit(self, operation, force=False):
        editor = self.editor
        editor.apply(operation, len(editor.edits) + 1, None, force)
        return Editing(self.dataset, editor.assembly())

    def end(self, outwards):
        """The end that is nearest to these bases, which are read towards it."""
        (found,) = (
            2 * i + side
            for i, text in enumerate(self.texts)
            for side, s in enumerate((text, other_strand(text)))
            if outwards in s
        )
        return found

    def ends_around(self, target, start, stop):
        """The two ends that face a range of the target. The 40 bases before and after it must be unique."""
        return self.end(target[start - 40 : start]), self.end(other_strand(target[stop : stop + 40]))


def missing(paired, stretch):
    """The pairs without those in which a read holds part of the stretch."""
    words = {s[at : at + 16] for s in (stretch, other_strand(stretch)) for at in range(len(s) - 15)}
    kept = (
        pair for pair in zip(paired[::2], paired[1::2], strict=True) if not any(w in r for r in pair for w in words)
    )
    return [read for pair in kept for read in pair]
