"""Writes the demo's map, and the clone that its reads are simulated from. Every base is drawn at random."""

import random
from pathlib import Path

from Bio import SeqIO
from Bio.Data.CodonTable import standard_dna_table
from Bio.Seq import Seq
from Bio.SeqFeature import SeqFeature, SimpleLocation
from Bio.SeqRecord import SeqRecord

HERE = Path(__file__).parent
# (bases before it, key, name, bases, strand)
PARTS = [
    (120, "promoter", "promoter", 210, 1),
    (40, "CDS", "reporter", 720, 1),
    (30, "terminator", "terminator", 130, 1),
    (260, "rep_origin", "ori", 590, -1),
    (170, "CDS", "resistance", 861, -1),
    (0, "promoter", "resistance promoter", 105, -1),
    (300, "primer_bind", "forward primer", 20, 1),
]
SPOILED = 57  # this codon of the reporter is a tryptophan in the map, and a stop in the clone

rng = random.Random(1)
bases, features = "", []
for spacer, key, name, size, strand in PARTS:
    bases += "".join(rng.choices("ACGT", k=spacer))
    own = rng.choices("ACGT", k=size)
    if key == "CDS":
        own = ["ATG", *rng.choices(sorted(standard_dna_table.forward_table), k=size // 3 - 2), "TAA"]
        own[SPOILED - 1] = "TGG"
    features.append(SeqFeature(SimpleLocation(len(bases), len(bases) + size, strand), key, qualifiers={"label": name}))
    bases += "".join(own) if strand > 0 else str(Seq("".join(own)).reverse_complement())
bases += "".join(rng.choices("ACGT", k=44))

notes = {"molecule_type": "DNA", "topology": "circular", "data_file_division": "SYN"}
record = SeqRecord(Seq(bases), "pDemo", "pDemo", "A made-up plasmid", features=features, annotations=notes)
SeqIO.write(record, HERE / "pDemo.gb", "genbank")
at = features[1].location.start + 3 * SPOILED - 1
(HERE / "clone.fasta").write_text(f">clone circular=true\n{bases[:at]}A{bases[at + 1 :]}\n")
