"""The tables of the `asm` schema. The migrations create them, and add the views `read`, `fragment` and `debruijn`.

The function `index_by_size` gives each partition its indexes on ids, names and places, of a kind that suits its size.
Read and write a partitioned table through its parent, with the partition key as a constant.
"""

from __future__ import annotations

from sqlalchemy import (
    BigInteger,
    Boolean,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSON, JSONB

from assembler.store.columns import BYTEWISE, INTEGERS, bloom_index, key, optional, packed_index, required, run_key

SCHEMA = "asm"
metadata = MetaData(schema=SCHEMA)

dataset = Table(
    "dataset",
    metadata,
    required("dataset_id", Integer, "The dataset.", primary_key=True),
    required("name", Text, "What commands call it.", unique=True),
    required("reads", Integer, "How many reads it holds. There are twice as many fragments."),
    required("bases", BigInteger, "Bases in the clear ranges of the reads."),
    required("tuples", Integer, "How many tuples it holds, a tuple and its reverse complement counting as one."),
    required("tuple_size", Integer, "Bases in a tuple (k)."),
    required("min_multiplicity", Integer, "A tuple is solid from this multiplicity up."),
    required("coverage", Double, "Read depth."),
    required("error_rate", Double, "Errors for each base."),
    required("genome_size", BigInteger, "Length of the target."),
    required("given", ARRAY(Text), "The estimates that the user set."),
    required("spectrum", ARRAY(BigInteger), "spectrum[m + 1] tuples occur m times. The last counts all above too."),
    required("sources", JSONB, "The input files, each with its path, checksum, format and reads."),
    required("options", JSONB, "The options of the load."),
    optional("fingerprint", Text, "Equal for loads of the same reads, options and release. NULL for a pipe."),
    required("trimming", JSON, "What trimming removed, as counts by name."),
    required("notes", ARRAY(Text), "Warnings from the load."),
    required("version", Text, "The release of asm that loaded it."),
    required("loaded_by", Text, "The role that loaded it."),
    required("loaded_at", DateTime(timezone=True), "When the load finished, or was last asked for again."),
    optional(
        "read_groups",
        JSONB,
        "The name and first_read (fragment_id / 2) of each file, library or pool of small files, in reading order."
        " NULL if the load did not record them.",
    ),
    optional("parent_id", Integer, "The dataset that reads were added to, or NULL. It may have been dropped since."),
    comment="One row for each finished load.",
)

recipe = Table(
    "recipe",
    metadata,
    key("dataset_id", "The dataset.", ForeignKey(dataset.c.dataset_id, ondelete="CASCADE")),
    required("lots", JSONB, "Each range of reads that were trimmed alike."),
    required("vectors", ARRAY(Text), "The bases of each vector that was trimmed."),
    required("ungraded", INTEGERS, "Start, stop, start and so on of the reads whose qualities say nothing."),
    required("notes", ARRAY(Text), "The notes on the files."),
    optional("headers", LargeBinary, "The whole headers of the last lot, if later reads may be paired with it."),
    optional("header_sizes", LargeBinary, "The bytes of each of those, as little-endian 32-bit integers."),
    comment="Storage behind --add-to: what the files said that read does not hold.",
)

packed_read = Table(
    "packed_read",
    metadata,
    required("dataset_id", Integer, "The dataset."),
    required("fragment_id", Integer, "Twice the read's place in reading order, from 0."),
    required("mate_id", Integer, "The fragment_id of the other read of the pair, or -1."),
    required("library", Integer, "The pair's library, from 0, or -1."),
    required("shared", Integer, "On the later read of a pair, how many of its last bases the earlier one read too."),
    required("clear_start", Integer, "Where the bases that trimming kept start, from 0."),
    required("clear_stop", Integer, "Where they stop, exclusive."),
    required("name", BYTEWISE, "The read's name in its file."),
    required("sequence", Text, "The untrimmed bases, or empty if they are packed."),
    optional("quality", Text, "Phred+33, or empty if that is packed, or NULL if the file had none."),
    required("bases", LargeBinary, "The bases at two bits each, if they are all A, C, G or T. Otherwise empty."),
    required("scores", LargeBinary, "The qualities at six bits each, if they are all under 64. Otherwise empty."),
    comment="Storage behind the read and fragment views: one strand of each read.",
    postgresql_partition_by="LIST (dataset_id)",
)

tuple_ = Table(
    "tuple",
    metadata,
    required("dataset_id", Integer, "The dataset."),
    required("tuple_id", Integer, "The even id."),
    required("multiplicity", Integer, "As in debruijn."),
    required("tuple", BYTEWISE, "The bases, on the strand first seen."),
    optional("complement", BYTEWISE, "Their reverse complement, or NULL if that is the same."),
    optional(
        "neighbours",
        INTEGERS,
        "Four ids each, padded with -1: predecessors and successors, then the same for the complement."
        " NULL in the usual case, where the tuple lies between tuple_id - 2 and tuple_id + 2 alone.",
    ),
    bloom_index("tuple_text", "tuple"),
    bloom_index("tuple_complement", "complement"),
    comment="Storage behind the debruijn view: one row for both strands of a tuple.",
    postgresql_partition_by="LIST (dataset_id)",
)

holding = Table(
    "holding",
    metadata,
    required("dataset_id", Integer, "The dataset."),
    required("first_tuple_id", Integer, "The lowest even id in the pieces, which all lie in one block of 128 ids."),
    required("last_tuple_id", Integer, "The highest even id in the pieces."),
    required("pieces", LargeBinary, "Stretches of consecutive tuples in one fragment, packed in 11 bytes each."),
    packed_index("holding_range", "first_tuple_id", "last_tuple_id"),
    comment="Storage behind the debruijn view: which fragments hold which tuples, and where.",
    postgresql_partition_by="LIST (dataset_id)",
)

trace = Table(
    "trace",
    metadata,
    key("dataset_id", "The dataset.", ForeignKey(dataset.c.dataset_id, ondelete="CASCADE")),
    key("fragment_id", "The read, by its even id."),
    required("calls", Text, "The file's base calls. The read differs where its double peaks were resolved."),
    required("peaks", INTEGERS, "For each base of the untrimmed read, the sample at which it lies, from 0."),
    *(required(base.lower(), INTEGERS, f"The signal of {base} at each sample.") for base in "ACGT"),
    comment="One row for each Sanger read that came with its chromatogram.",
)

run = Table(
    "run",
    metadata,
    required("run_id", Integer, "The run.", primary_key=True),
    required("dataset_id", Integer, "The dataset.", ForeignKey(dataset.c.dataset_id, ondelete="CASCADE")),
    required("method", Text, "traversal, or the name of a layout method."),
    required("options", JSONB, "The options of the run."),
    required("version", Text, "The release of asm that ran it."),
    required("status", Text, "running, finished or failed. Only a finished run has results."),
    required("started_by", Text, "The role that ran it."),
    required("started_at", DateTime(timezone=True), "When it started."),
    optional("finished_at", DateTime(timezone=True), "When its results were stored."),
    optional("segment_overlap", Integer, "Bases that linked segments share."),
    optional("notes", ARRAY(Text), "What the user should know about the result."),
    optional(
        "profile",
        JSONB,
        "What was measured of the sample, with the verdicts noisy, even and mixture. NULL if the run measured nothing.",
    ),
    optional(
        "detectable_share",
        Double,
        "The smallest share of a second allele that would show at a typical base: 1 if none would."
        " NULL if the run did not look for variants.",
    ),
    optional("parent_id", Integer, "The run that an edit made it from, or NULL. It may have been dropped since."),
    optional("edit_ids", INTEGERS, "The edits that stand in it, the earliest first. NULL if none does."),
    optional("addition", JSONB, "If reads were added to its dataset: how many, and the contigs before and after."),
    Index("run_dataset", "dataset_id", "run_id"),
    comment="One row for each traversal, layout or edit.",
)

_ENDS = "circular, no_coverage, tie, repeat, uncertain_copies, unconfirmed, radius, terminus, unlinked or user."
contig = Table(
    "contig",
    metadata,
    run_key(),
    key("contig_id", "From 1, longest first. Contig n is contig_n in the output files."),
    required("length", Integer, "Bases."),
    required("depth", Double, "Read depth."),
    required("circular", Boolean, "Whether its end meets its start."),
    required("left_end", Text, f"Why it stops at its start: {_ENDS}"),
    required("right_end", Text, f"Why it stops at its end: {_ENDS}"),
    optional("path", INTEGERS, "The segment_id of each segment along it, negative for a reverse complement."),
    required("sequence", Text, "The consensus."),
    required("quality", Text, "Consensus qualities, Phred+33."),
    comment="One row for each contig.",
)

layer = Table(
    "layer",
    metadata,
    required("run_id", Integer, "The run."),
    required("dataset_id", Integer, "The run's dataset, for joins to fragment."),
    required("contig_id", Integer, "The contig."),
    required("layer", Integer, "From 0. No two fragments of a layer overlap."),
    required("fragment_id", Integer, "The fragment, on the contig's strand."),
    required("start", Integer, "The contig position of its first aligned base, from 0."),
    required("stop", Integer, "Exclusive. Past the length of a circle where the fragment runs over the origin."),
    required("edits", Integer, "Substituted, inserted and deleted bases. An N counts as one."),
    required("consumed", Integer, "1: its place is determined. 2: it fits elsewhere too, or hangs over an end."),
    required("cigar", Text, "The alignment of the whole of fragment.sequence, with S for trimmed and clipped bases."),
    packed_index("layer_fragment", "fragment_id"),
    comment="One row for each placed fragment. A read is placed at most once in a run.",
    postgresql_partition_by="LIST (run_id)",
)

branch = Table(
    "branch",
    metadata,
    run_key(),
    key("branch_id", "The option, from 1."),
    required("contig_id", Integer, "The contig."),
    required("position", Integer, "The boundary between bases at which the options part, from 0."),
    required("forward", Boolean, "Whether the walk ran towards the contig's end."),
    required("sequence", Text, "The option's first bases, in the direction of the walk."),
    required("depth", Double, "Mean multiplicity of the option's tuples."),
    required("reads", Integer, "Fragments that agree with the path so far and go this way."),
    required("mates", Integer, "Fragments that go this way and whose mate agrees with the path so far."),
    required("chosen", Boolean, "Whether the walk went this way. No option is chosen at a tie."),
    comment="One row for each option where the walk had several.",
)

repeat = Table(
    "repeat",
    metadata,
    run_key(),
    key("repeat_id", "The call, from 1."),
    required("name", Text, "Made from the unit's bases, so it is the same in every run."),
    required("kind", Text, "tandem, dispersed, inverted or terminal."),
    required("contig_id", Integer, "The contig."),
    required("start", Integer, "Where it starts on the contig, from 0."),
    required("stop", Integer, "Where it stops, exclusive."),
    required("unit_length", Integer, "Bases in one copy."),
    required("copies", Double, "The likeliest count. A part copy makes it fractional."),
    required("copies_low", Double, "The low end of the 95% interval."),
    required("copies_high", Double, "The high end of the 95% interval."),
    optional("probability", Double, "That copies is right. NULL with no baseline depth."),
    optional("depth_ratio", Double, "Raw depth of one unit over the baseline."),
    required("evidence", Text, "What the count rests on: fragments, mates, differences, depth, user or none."),
    required("resolved", Boolean, "Whether the contig is written through it."),
    required("unphased", INTEGERS, "{start, stop} of each range whose differences may belong to another copy."),
    optional(
        "assumption",
        Text,
        "What the count takes for granted: unbiased_depth, given_depth or fewest_copies. NULL if nothing.",
    ),
    comment="One row for each repeat, resolved or left open.",
)

bridge = Table(
    "bridge",
    metadata,
    run_key(),
    key("bridge_id", "The bridge, from 1."),
    required(
        "kind",
        Text,
        "Its evidence: fragments, mates, differences, spanning, array, amounts, detour, elimination, allele, terminal,"
        " overlap, long_reads or user. Or why it has no other end: dead_end or tangle.",
    ),
    required("contig_id", Integer, "The contig that holds one of its ends."),
    required("position", Integer, "The boundary between bases at which it leaves that contig, from 0."),
    required("forward", Boolean, "Whether it leaves towards that contig's right end."),
    optional("to_contig_id", Integer, "The contig that holds its other end. NULL if it leads to no contig."),
    optional("to_position", Integer, "As position, for the other end."),
    optional("to_forward", Boolean, "As forward, for the other end."),
    optional("length", Integer, "Bases between the ends, negative where they overlap. NULL if unknown."),
    required("support", Integer, "Fragments or pairs that go this way."),
    required("against", Integer, "Those that go the best other way."),
    required("score", Double, "Natural log of its odds against the best rival at either end. It needs ln 9, or 2.2."),
    required("fate", Text, "applied, or why not: tie, weak, taken, no_path, scaffold or cut."),
    comment="One row for each join that was weighed. It is listed once, from either of its ends.",
)

variant = Table(
    "variant",
    metadata,
    run_key(),
    key("variant_id", "From 1, in the order of variants.vcf."),
    required("contig_id", Integer, "The contig."),
    required("position", Integer, "Where ref starts on the contig, from 0."),
    required("ref", Text, "The contig's bases. For an indel they include the base before it, as in VCF."),
    required("alt", Text, "The second allele."),
    required("share", Double, "Of alt, among the reads or in the traces' signal."),
    required("depth", Integer, "Reads that can be read here. Overlapping mates count once."),
    required("ref_forward", Integer, "Those with ref, on the contig's strand."),
    required("ref_reverse", Integer, "Those with ref, on the other strand."),
    required("alt_forward", Integer, "Those with alt, on the contig's strand."),
    required("alt_reverse", Integer, "Those with alt, on the other strand."),
    required("quality", Double, "The chance that errors alone give so many, as a Phred score."),
    required("filters", ARRAY(Text), "Why not believed: strand, read_end, homopolymer, motif, weak, repeat; or none."),
    required("evidence", Text, "reads, or peaks of Sanger traces. A double peak counts for both alleles."),
    comment="One row for each second allele, believed or filtered.",
)

map_check = Table(
    "map_check",
    metadata,
    run_key(),
    key("check_id", "From 1, in the order in which the run was checked."),
    required("map", Text, "The name of the map's file."),
    required("verdict", Text, "matches, differs, mixed or cannot tell."),
    required("reason", Text, "What follows the verdict on its line."),
    required("notes", ARRAY(Text), "What else the user should know."),
    required("read_lengths", INTEGERS, "{least length, reads} of each bin of the long reads' lengths."),
    required("checked_by", Text, "The role that made the check."),
    required("checked_at", DateTime(timezone=True), "When it was stored."),
    comment="One row for each check of a run against a map.",
)

map_record = Table(
    "map_record",
    metadata,
    run_key(),
    key("check_id", "The check."),
    key("record_id", "From 1, in the order of the map's file."),
    required("name", Text, "The record's name."),
    optional("circular", Boolean, "Whether it was compared as a circle. NULL if linear only because nothing says."),
    required("sequence", Text, "Its bases."),
    required("features", JSONB, "Each one's name, kind, qualifiers and spans, which begin {start, stop, forward}."),
    comment="One row for each molecule of a check's map.",
)

map_block = Table(
    "map_block",
    metadata,
    run_key(),
    key("check_id", "The check."),
    key("block_id", "The block, from 1."),
    required("record_id", Integer, "The map's record."),
    required("start", Integer, "Where it starts on the record, from 0."),
    required("contig_id", Integer, "The contig."),
    required("contig_start", Integer, "Its lowest position on the contig, from 0."),
    required("length", Integer, "Bases."),
    required("forward", Boolean, "Whether the two are on the same strand."),
    comment="One row for each stretch in which a contig's bases stand one for one for the map's.",
)

difference = Table(
    "difference",
    metadata,
    run_key(),
    key("check_id", "The check."),
    key("difference_id", "From 1, in the order of differences.tsv."),
    required("kind", Text, "substitution, insertion, deletion, inversion, duplication, mixed or not covered."),
    optional("record_id", Integer, "The map's record. NULL for a contig that is not in the map."),
    optional("start", Integer, "Where it starts on the record, from 0."),
    optional("stop", Integer, "Exclusive. Past the length of a circle where it runs over the origin."),
    required("expected", Text, "The map's bases that are replaced."),
    required("found", Text, "What replaces them, on the map's strand, as far as it is known."),
    optional("reads_for", Integer, "Reads that show found."),
    optional("reads_against", Integer, "Reads that show the map's bases."),
    optional("share", Double, "Of the molecules that have found, if they are mixed."),
    required("features", ARRAY(Text), "The names of the features that it touches."),
    required("effects", ARRAY(Text), "What it does to each CDS."),
    optional("contig_id", Integer, "The contig that shows it."),
    optional("contig_start", Integer, "Where it starts on the contig, from 0."),
    optional("contig_stop", Integer, "Where it stops, exclusive."),
    required("description", Text, "All this in words."),
    comment="One row for each difference that a check found.",
)

edit = Table(
    "edit",
    metadata,
    key("dataset_id", "The dataset.", ForeignKey(dataset.c.dataset_id, ondelete="CASCADE")),
    key("edit_id", "From 1 in each dataset."),
    required("run_id", Integer, "The run that it made. The row stays if that is dropped."),
    required("parent_run_id", Integer, "The run that it was made on."),
    required("edited_by", Text, "The role that made it."),
    optional("login", Text, "The user's name on their own machine, since one role may serve many."),
    required("edited_at", DateTime(timezone=True), "When it was made."),
    required("kind", Text, "join, close, split, flip, remove, set, exclude or undo."),
    required("command", Text, "What follows asm edit, with the contigs as they were numbered then."),
    optional("note", Text, "The user's note."),
    required("forced", Boolean, "Whether the reads contradict it."),
    required("support", Integer, "Reads and pairs that speak for it."),
    required("against", Integer, "Those that speak against it."),
    required("outcome", Text, "What it did and what the reads say, in words."),
    required("fragment_ids", INTEGERS, "The reads that it excluded, by their even ids."),
    required("anchors", JSONB, "The sequence by which --replay finds its places. This may change between releases."),
    optional("replay_of", Integer, "The run from which --replay took it, or NULL."),
    comment="One row for each edit, undone or not.",
)

claim = Table(
    "claim",
    metadata,
    run_key(),
    key("claim_id", "The claim, from 1."),
    required("edit_id", Integer, "The edit that made it, among those of the run's dataset."),
    required("kind", Text, "That of the edit, or copies for the count of a repeat."),
    required("contig_id", Integer, "The contig."),
    required("start", Integer, "Where it starts on the contig, from 0."),
    required("stop", Integer, "Where it stops, exclusive. Equal to start for a boundary between two bases."),
    required("forced", Boolean, "Whether the reads contradict it."),
    required("bases_given", Boolean, "Whether the user spelled its bases."),
    comment="One row for each place in a contig that rests on the user's word.",
)

faint = Table(
    "faint",
    metadata,
    run_key(),
    key("faint_id", "From 1, longest first. Scrap n is faint_n in faint.fasta."),
    required("length", Integer, "Bases."),
    required("depth", Double, "Read depth."),
    required("sequence", Text, "Its bases."),
    comment="One row for each thin scrap that was set aside, and is no contig.",
)

scaffold = Table(
    "scaffold",
    metadata,
    run_key(),
    key("scaffold_id", "The scaffold, from 1."),
    key("part", "The contig's place in the scaffold, from 1."),
    required("contig_id", Integer, "The contig."),
    required("forward", Boolean, "False if the scaffold holds the contig's reverse complement."),
    optional("gap", Integer, "Estimated bases up to the next part, below 1 if they may overlap. NULL on the last."),
    optional("pairs", Integer, "Pairs across that gap."),
    comment="One row for each contig of a scaffold. Empty with no pairs.",
)

library = Table(
    "library",
    metadata,
    run_key(),
    key("library", "As in fragment.library."),
    required("orientation", Text, "FR, RF or FF, or unknown where too few pairs were placed."),
    required("insert_size", Double, "Typical insert size."),
    required("insert_sd", Double, "Its standard deviation."),
    required("pairs", Integer, "Pairs placed on one contig in that orientation."),
    required("histogram", INTEGERS, "{insert size, pairs} of each bin."),
    optional("minor_orientation", Text, "That of a second kind of pair, as a mate-pair library has. NULL if none."),
    optional("minor_insert_size", Double, "Typical insert size of the second kind."),
    optional("minor_insert_sd", Double, "Its standard deviation."),
    optional("minor_pairs", Integer, "Pairs of the second kind placed on one contig."),
    comment="One row for each paired library.",
)

unconfirmed = Table(
    "unconfirmed",
    metadata,
    run_key(),
    key("stretch_id", "The stretch, from 1."),
    required("contig_id", Integer, "The contig."),
    required("start", Integer, "Where it starts on the contig, from 0."),
    required("stop", Integer, "Where it stops, exclusive."),
    comment="One row for each stretch of a contig that no pair spans, though pairs should.",
)

segment = Table(
    "segment",
    metadata,
    run_key(),
    key("segment_id", "The segment, from 1."),
    required("depth", Double, "Its depth."),
    required("sequence", Text, "Its bases."),
    required("quality", Text, "Their qualities, Phred+33."),
    comment="One row for each segment of the graph that the contigs are made of.",
)

link = Table(
    "link",
    metadata,
    run_key(),
    key("link_id", "The link, from 1."),
    required("from_segment", Integer, "The segment_id that it leaves, negative for a reverse complement."),
    required("to_segment", Integer, "The segment_id that it enters, negative for a reverse complement."),
    comment="One row for each link between segments, on one strand only.",
)

alternate = Table(
    "alternate",
    metadata,
    run_key(),
    key("alternate_id", "The reconstruction, from 1."),
    required("circular", Boolean, "Whether its end meets its start."),
    required("sequence", Text, "Its bases."),
    comment="One row for each complete reconstruction, where several explain the reads equally well.",
)

overlap = Table(
    "overlap",
    metadata,
    run_key(),
    key("overlap_id", "The overlap, from 0."),
    required("fragment_id", Integer, "The fragment that comes first, or that contains the other."),
    required("other_fragment_id", Integer, "The fragment that follows, or that is contained."),
    required("kind", Text, "dovetail or containment."),
    required("indent", Integer, "Bases of the first fragment's clear range before the other begins."),
    required("length", Integer, "Aligned bases."),
    required("edits", Integer, "Substituted, inserted and deleted bases."),
    required("weight", Double, "The likelihood of the overlap: -log4 of the chance that it is accidental."),
    optional("culled", Text, "Why not kept: significance, distribution, differences, repeat, spur, user; or NULL."),
    required("used", Boolean, "Whether it joins two fragments in the layout."),
    comment="One row for each aligned pair of fragments in a layout, on one strand only.",
)

amount = Table(
    "amount",
    metadata,
    run_key(),
    key("first_tuple_id", "The amounts hold from this tuple up to the next row's."),
    required("best_traversal_amount", Integer, "As in debruijn."),
    required("traversed_amount", Integer, "As in debruijn."),
    comment="Storage behind the debruijn view: a run's amounts, for ranges of tuple ids.",
)

CONSUMPTION_BLOCK = 1024  # reads in a row, which keeps it below the size at which PostgreSQL compresses
consumption = Table(
    "consumption",
    metadata,
    run_key(),
    key("block", f"fragment_id / {2 * CONSUMPTION_BLOCK}. A block with no placed read has no row."),
    required("consumed", LargeBinary, "A byte for each read of the block, as in fragment."),
    comment="Storage behind the fragment view: which reads a run placed.",
)
