"""What the reads laid at one base say of it, and how much each read counts."""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.polishing.overlay import (
    LAID,
    LENGTH,
    MISMATCHES,
    NO_FIT,
    NO_HOME,
    READ,
    START,
    STOP,
    K,
    Overlay,
    Seeds,
    foretold,
)
from quasm.jit import inlined, inner

ERROR = 0.003  # the chance that a read shows one given wrong base
VARIANT, BOTH, LINKED = 7.0, 2.5, 1.0  # nats needed: for any change, on both copies, for a phase
DOUBT = 0.15  # no read is surer than this to be of one haplotype, and not of the other
NEGLIGIBLE = 0.02  # the weight of a read that belongs elsewhere, or lies within a tandem repeat
NEARBY, LONGEST_PERIOD = 1200, 70


class Voters(NamedTuple):
    """By read."""

    mates: Array  # itself, if it has none
    homes: Array  # where on this draft it surely lies, or NO_HOME; far off, if on another
    fits: Array  # where it fits this draft best, however poorly, or NO_HOME
    mismatches: Array  # there
    accounted: Array  # for, without a mismatch, by this contig or another
    odds: Array  # nats for this haplotype against the other; none for a haploid
    used: Array  # the detour in which it has been followed to its end


class Rules(NamedTuple):
    extend: bool  # past the end of the draft
    guess: bool  # the phase of a variant that no read phases
    claim: bool  # such a variant, as the second haplotype does


@inner
def _tandem_length(overlay: Overlay) -> int:
    """Of the longest tandem repeat that ends the text."""
    text, size, longest = overlay.text, overlay.sizes[LENGTH], 0
    for period in range(1, LONGEST_PERIOD):
        run = 0
        while (
            run < 300
            and run + period < size
            and text[size - 1 - run] == text[size - 1 - run - period]
        ):
            run += 1
        if run >= K - 4:
            longest = max(longest, run + period)
    return longest


@inner
def is_foreign(voters: Voters, read: int, place: int) -> bool:
    home, other = voters.homes[read], voters.homes[voters.mates[read]]
    near = (home != NO_HOME and abs(home - place) < NEARBY) or (
        other != NO_HOME and abs(other - place) < NEARBY
    )
    return bool((home != NO_HOME or other != NO_HOME) and not near)


@inner
def _is_explained(voters: Voters, read: int, last: int) -> bool:
    """Whether the read fits the draft in another way than by ending at `last`, and so is no
    witness against it here."""
    home, other = voters.fits[read], voters.homes[voters.mates[read]]
    if home == NO_HOME:  # it fits nowhere, or in several places that only its mate can tell apart
        return bool(voters.mismatches[read] < (NO_FIT if other == NO_HOME else 1))
    return bool(home != last and (other == NO_HOME or abs(other - home) < NEARBY))


@inner
def take_poll(
    seeds: Seeds, overlay: Overlay, voters: Voters, place: int, usual: int, poll: Array
) -> None:
    """Fill a row for each laid read: its base, its weight, and the chance that it is ours.

    `usual` is the draft's base; on a detour, minus the detour's number.
    """
    tandem, size = _tandem_length(overlay), overlay.sizes[LENGTH]
    for i in range(overlay.sizes[LAID]):
        row = overlay.laid[i]
        read, base = row[READ], foretold(seeds.reads.letters, overlay.laid, i, size)
        overlap = size - row[START]
        weight = 0.25 ** row[MISMATCHES] * min(overlap / 40, 1.0) ** 2
        for doubtful in (overlap <= tandem + 1, is_foreign(voters, read, place)):
            weight *= NEGLIGIBLE if doubtful else 1.0
        if usual < 0:  # through a repeat, the reads that reach furthest back know the way
            weight *= (overlap / 100) ** 2 * (NEGLIGIBLE if voters.used[read] == -usual else 1)
        elif base != usual and _is_explained(voters, read, place + row[STOP] - size - 1):
            weight = 0.0
        ours = 1.0
        if len(voters.odds):
            ours = min(max(1 / (1 + np.exp(-voters.odds[read])), DOUBT), 1 - DOUBT)
        poll[i, 0], poll[i, 1], poll[i, 2] = base, weight, ours


@inner
def leading_base(poll: Array, barred: int) -> int:
    """The base with the most weight, or -1."""
    best, most = -1, 0.0
    for base in range(4):
        weight = 0.0
        for i in range(len(poll)):
            weight += poll[i, 1] * poll[i, 2] ** 2 * (poll[i, 0] == base)
        if weight > most and base != barred:
            best, most = base, weight
    return best


@inner
def likelihood(poll: Array, ours: int, theirs: int) -> float:
    total = 0.0
    for i in range(len(poll)):
        base, weight, share = poll[i, 0], poll[i, 1], poll[i, 2]
        chance = share * (base == ours) + (1 - share) * (base == theirs)
        total += weight * np.log(ERROR + chance)
    return total


@inner
def label_reads(overlay: Overlay, voters: Voters, poll: Array, ours: int, theirs: int) -> None:
    """The reads at a heterozygous base, and their mates, now phase the bases that follow."""
    for i in range(len(poll)):
        shift = 3.0 * min(poll[i, 1], 1.0) * ((poll[i, 0] == ours) - (poll[i, 0] == theirs))
        read = overlay.laid[i, READ]
        voters.odds[read] += shift
        voters.odds[voters.mates[read]] = voters.odds[read]


@inner
def vote(overlay: Overlay, voters: Voters, poll: Array, usual: int, rules: Rules) -> int:
    """The next base: the draft's `usual` one, unless the reads are sure of another."""
    other = leading_base(poll, usual)
    if other < 0:
        return usual
    neither, both = likelihood(poll, usual, usual), likelihood(poll, other, other)
    if not len(voters.odds):
        return other if both - VARIANT > neither else usual
    ours, theirs = likelihood(poll, other, usual), likelihood(poll, usual, other)
    if both - BOTH > max(ours, theirs):
        return other if both - VARIANT > neither else usual
    if max(ours, theirs) - VARIANT < neither or not (rules.guess or abs(ours - theirs) > LINKED):
        return usual
    if both > max(ours, theirs) - BOTH:  # no read holds the draft's base, but few would
        return other if ours > theirs + LINKED else usual
    claimed = ours + (0.1 if rules.claim else -0.1) > theirs
    chosen, rejected = (other, usual) if claimed else (usual, other)
    label_reads(overlay, voters, poll, chosen, rejected)
    return chosen


@inlined
def dissent(seeds: Seeds, overlay: Overlay, usual: int) -> int:
    count = 0
    for i in range(overlay.sizes[LAID]):
        count += foretold(seeds.reads.letters, overlay.laid, i, overlay.sizes[LENGTH]) != usual
    return count
