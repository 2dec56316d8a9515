"""What all the converters of one document share."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from pikepdf import Object, Pdf

from olm16.rip.pdf.colours.space_reader import ColourSpaceReader
from olm16.rip.pdf.colours.spaces import DEVICES, Device
from olm16.rip.pdf.ledger import Ledger
from olm16.rip.pdf.objects.store import StreamStore
from olm16.transform.policy import Policy

Pages = Mapping[int, Object]  # by number, from 1


@dataclass(frozen=True)
class Context:
    source: Path  # the job, which is never changed
    pdf: Pdf  # its open copy, which is converted in place
    policy: Policy
    scratch: Callable[[], Path]  # gives a folder that lasts until the document is saved
    ledger: Ledger = field(default_factory=Ledger)
    copies: dict[Hashable, Object] = field(default_factory=dict)  # each XObject's first converted copy

    @cached_property
    def store(self) -> StreamStore:
        return StreamStore(self.pdf, self.scratch)

    @cached_property
    def spaces(self) -> ColourSpaceReader:
        return ColourSpaceReader(ignore_profiles=self.policy.from_scanner)

    @cached_property
    def output(self) -> Device:
        """The colour space of the device."""
        return DEVICES[self.policy.destination.outputs]
