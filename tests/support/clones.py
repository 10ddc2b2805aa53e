"""Maps, clones of them with known faults, and checks of their reads with no database."""

from engine import assemble, dna, load, tiled

from assembler.checking.engine import check_sample
from assembler.checking.pile import Sample
from assembler.model.maps import Map, MapRecord
from assembler.variants.engine import with_variants

PLASMID = dna(3000, 11)


def map_of(*texts, circular=True, features=()):
    return Map("map.gb", tuple(MapRecord(f"p{i}", text, circular, features) for i, text in enumerate(texts, 1)))


def ring(text, step=4):
    """Reads that go evenly round a circle."""
    return tiled(text, step=step, circular=True)


def sample_of(reads, paired=False):
    dataset = load(reads, paired)
    assembly = with_variants(assemble(dataset), dataset.reads, dataset.groups, 1)
    return Sample(assembly, dataset.reads, dataset.groups)


def checked(reads, expected=PLASMID, paired=False):
    return check_sample(sample_of(reads, paired), expected if isinstance(expected, Map) else map_of(expected))


def rows(check):
    return [(str(row.kind), row.start, row.stop) for row in check.differences]


def genbank(text, features="", name="pTest", topology="circular"):
    """A GenBank record, given the lines of its feature table."""
    head = f"LOCUS       {name} {len(text)} bp    DNA     {topology} SYN 01-JAN-2020\n"
    return f"{head}FEATURES             Location/Qualifiers\n{features}ORIGIN\n        1 {text.lower()}\n//\n"


def feature(key, location, *qualifiers):
    return f"     {key:16}{location}\n" + "".join(f"{'':21}{qualifier}\n" for qualifier in qualifiers)
