"""Size limits on input reads. Each is checked before the excess is held in memory."""

MAX_READ_LENGTH = 10_000_000  # bases; the longest nanopore reads on record have over 4,000,000
MAX_NAME = 1_000  # bytes; instruments write under a hundred
MAX_HEADER = 100_000  # bytes of name and description
MAX_RECORD = 16 * MAX_READ_LENGTH  # bytes; a .qual record takes up to four a base, and SAM with signal tags a dozen
MAX_TRACE = 32 << 20  # bytes; a trace takes about 300 kB
MAX_READS = 1_000_000_000  # two fragment ids for each read must fit a 32-bit integer
MAX_VECTOR = 2_000_000  # bases in all vectors; hundreds of plasmids
MAX_VECTOR_FILE = 64 << 20  # bytes of GenBank, EMBL or SnapGene, whose annotations can far outweigh the bases
MAX_ARCHIVE = 1 << 30  # bytes of a zip or tar once unpacked, which are held in memory; some 3,000 traces
MAX_ARCHIVE_ENTRIES = 50_000  # files and folders; those traces, each with its copies and macOS metadata
