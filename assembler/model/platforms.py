"""The kinds of instrument. Options name them too, so this imports nothing that would slow a command's start."""

from enum import StrEnum


class Platform(StrEnum):
    """The kind of instrument that made a read group."""

    SANGER = "sanger"
    ILLUMINA = "illumina"  # stands for all accurate short reads, 454's and Ion Torrent's too
    NANOPORE = "nanopore"
    HIFI = "hifi"
    PACBIO = "pacbio"  # noisy CLR subreads

    @property
    def is_long(self) -> bool:
        return self not in (Platform.SANGER, Platform.ILLUMINA)

    @property
    def description(self) -> str:
        """What users are told that such reads are."""
        return _DESCRIPTIONS[self]


LONG_PLATFORMS = frozenset(platform for platform in Platform if platform.is_long)
_DESCRIPTIONS = {
    Platform.SANGER: "Sanger reads",
    Platform.ILLUMINA: "accurate short reads (Illumina or the like)",
    Platform.NANOPORE: "nanopore reads",
    Platform.HIFI: "PacBio HiFi reads",
    Platform.PACBIO: "PacBio CLR subreads",
}
