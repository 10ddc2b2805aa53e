"""Applies edits to an assembly one by one, refuses those that the reads contradict, and describes the result."""

from __future__ import annotations

import re
import shlex
from dataclasses import replace

from assembler.editing.bench import Bench, Operation, drafts_of
from assembler.editing.graphs import edited_graph, gapless_pieces
from assembler.editing.laying import ReadSet, with_gaps
from assembler.errors import AsmError, Contradicted
from assembler.finishing.engine import describe
from assembler.finishing.notes import notes_on
from assembler.long_reads.clones import clone_notes
from assembler.model.assembly import Assembly
from assembler.model.dataset import Dataset, has_long_reads
from assembler.model.edit import Claim, Edit
from assembler.model.places import contig_name
from assembler.model.sequences import Sequences
from assembler.traversal.profiling import first_profile
from assembler.tuples.low_complexity import without_low_complexity

MAX_RENAMED = 3  # contigs whose new names are told
MAX_QUOTED = 120  # letters of a command in a message
_NAMES_A_PLACE = re.compile(r"\bcontig_\d|\br\d+_[0-9a-f]{4}\b")


class Editor:
    """Call `apply` for each edit, and then `assembly`."""

    def __init__(self, assembly: Assembly, dataset: Dataset, insert_size: int | None, threads: int) -> None:
        self._earlier, self.edits = assembly, list(assembly.edits)
        if not has_long_reads(dataset.groups):
            dataset = without_low_complexity(dataset)[0]  # as the run did
        reads = ReadSet(dataset, assembly.profile or first_profile(dataset), insert_size, threads)
        self.bench = Bench(drafts_of(assembly), reads.without(assembly.excluded), assembly.graph)

    def apply(self, operation: Operation, edit_id: int, note: str | None, force: bool) -> Edit:
        """Make an edit. If it raises an AsmError, nothing has changed."""
        bench = self.bench
        command = shlex.join([operation.kind, *operation.arguments(bench)])
        outcome = operation.apply(bench, Claim(edit_id, str(operation.kind), 0, 0, 0, False))
        after, found = outcome.bench, outcome.evidence
        _check_contigs(after, bench)
        if found.contradicts and not force:
            raise Contradicted(f"the reads contradict `{brief(command)}`: {found.words}", found.support, found.against)
        if found.contradicts:
            forced = (
                tuple(replace(c, forced=True) if c.edit_id == edit_id else c for c in d.claims) for d in after.drafts
            )
            after = replace(after, drafts=[replace(d, claims=c) for d, c in zip(after.drafts, forced, strict=True)])
        words = "; ".join(filter(None, (outcome.words, found.words, _renamed(bench, after))))
        edit = Edit(
            *(edit_id, str(operation.kind), command, note, bool(found.contradicts), found.support, found.against),
            *(words, operation.anchors(bench), outcome.fragment_ids),
        )
        self.bench = after
        self.edits.append(edit)
        return edit

    def assembly(self) -> Assembly:
        """The edited assembly, with its reads laid and voted again. Its variants are still to be called."""
        earlier, drafts, reads = self._earlier, self.bench.drafts, self.bench.reads
        placement, vote = reads.place_and_vote(drafts)
        found = describe(placement, vote, reads.dataset, reads.profile, None, reads.threads)
        graph, traversed = edited_graph(self.bench)
        notes = [note for note in earlier.notes if not _NAMES_A_PLACE.search(note)]
        notes += clone_notes(placement, reads.threads) if reads.is_long.any() else ()
        return replace(
            found,
            sequences=Sequences.of(with_gaps(found.sequences[i], draft.calls) for i, draft in enumerate(drafts)),
            graph=graph,
            alternates=earlier.alternates,
            best_traversal_amount=earlier.best_traversal_amount,
            traversed_amount=traversed,
            notes=tuple(dict.fromkeys((*notes, *notes_on(placement, found, reads.profile)))),
            faint=earlier.faint,
            profile=earlier.profile,
            edits=tuple(self.edits),
            claims=tuple(
                replace(claim, contig=i)
                for i, draft in enumerate(drafts)
                for claim in sorted(draft.claims, key=lambda claim: (claim.start, claim.stop, claim.edit_id))
            ),
            addition=earlier.addition,
        )


def brief(command: str) -> str:
    """The start of a command that spells many bases or names many reads."""
    return command if len(command) <= MAX_QUOTED else f"{command[:MAX_QUOTED]}..."


def _check_contigs(after: Bench, before: Bench) -> None:
    if not after.drafts:
        raise AsmError("that would leave no contig")
    unchanged, size = {id(draft.calls) for draft in before.drafts}, after.tuple_size
    for draft in after.drafts:
        if id(draft.calls) not in unchanged and not gapless_pieces(draft, size):
            raise AsmError(
                f"that would leave a contig with no more than a tuple's {size} known bases in a row:"
                " `asm edit remove` takes off a short stretch"
            )


def _renamed(before: Bench, after: Bench) -> str:
    """Which of the contigs that an edit did not touch have a new number, since contigs are numbered by length."""
    now = {id(draft.calls): i for i, draft in enumerate(after.drafts)}
    moves = [(i, now[id(d.calls)]) for i, d in enumerate(before.drafts) if now.get(id(d.calls), i) != i]
    named = [f"{contig_name(old)} is now {contig_name(new)}" for old, new in moves[:MAX_RENAMED]]
    return ", ".join(named + ["and so on"] * (len(moves) > MAX_RENAMED))
