"""Copy a draft from end to end, leaving it only where the reads laid along it outvote it.

There the copy follows the reads, for one base or for thousands, until it meets the draft again.
If it never does, the draft stays as it was.
"""

from typing import NamedTuple, cast

import numpy as np

from quasm.arrays import Array, offsets
from quasm.genome.depth.kmers import NO_KMER, KmerIndex, index_kmers, probe
from quasm.genome.dna import AMBIGUOUS, CODES
from quasm.genome.polishing.overlay import (
    LAID,
    LENGTH,
    MISMATCHES,
    MOST_LAID,
    NO_FIT,
    NO_HOME,
    READ,
    START,
    STEP,
    STOP,
    K,
    Overlay,
    Route,
    Seeds,
    append,
    chain_places,
    follow,
    foretold,
    new_overlay,
)
from quasm.jit import ZERO, inlined, inner, kernel

ERROR = 0.003  # the chance that a read shows one given wrong base
VARIANT, BOTH, LINKED = 7.0, 2.5, 1.0  # nats needed: for any change, on both copies, for a phase
DOUBT = 0.15  # no read is surer than this to be of one haplotype, and not of the other
NEGLIGIBLE = 0.02  # the weight of a read that belongs elsewhere, or lies within a tandem repeat
NEARBY, LONGEST_PERIOD = 1200, 70
LONGEST_DETOUR, LONGEST_BORROWED = (
    100_000,
    300,
)  # bases; and those from reads that fit elsewhere, beyond half
# The bases that must match the draft to rejoin it: close by; past bases that the reads lack; and
# past a few that they have.
CLOSE_MATCH, UNREAD_MATCH, SHORT_MATCH = 32, 60, 130
CLOSE, SHORT_SKIP, LONG_SKIP = 50, 1000, 60_000
NONE = cast(int, np.int64(-1))  # not a literal, for which numba would compile a helper again
_LETTERS = np.frombuffer(b"ACGT", np.uint8)


class Draft(NamedTuple):
    route: Route
    kmers: KmerIndex
    later: Array
    supported: Array  # how many of the bases before each one the reads bear out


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


def draft_of(route: Route, support: Array) -> Draft:
    kmers = index_kmers(route.keys)
    return Draft(route, kmers, chain_places(kmers.first), offsets(support > 1))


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
def _is_foreign(voters: Voters, read: int, place: int) -> bool:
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
def _poll(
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
        for doubtful in (overlap <= tandem + 1, _is_foreign(voters, read, place)):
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
def _leader(poll: Array, barred: int) -> int:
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
def _likelihood(poll: Array, ours: int, theirs: int) -> float:
    total = 0.0
    for i in range(len(poll)):
        base, weight, share = poll[i, 0], poll[i, 1], poll[i, 2]
        chance = share * (base == ours) + (1 - share) * (base == theirs)
        total += weight * np.log(ERROR + chance)
    return total


@inner
def _label(overlay: Overlay, voters: Voters, poll: Array, ours: int, theirs: int) -> None:
    """The reads at a heterozygous base, and their mates, now phase the bases that follow."""
    for i in range(len(poll)):
        shift = 3.0 * min(poll[i, 1], 1.0) * ((poll[i, 0] == ours) - (poll[i, 0] == theirs))
        read = overlay.laid[i, READ]
        voters.odds[read] += shift
        voters.odds[voters.mates[read]] = voters.odds[read]


@inner
def _vote(overlay: Overlay, voters: Voters, poll: Array, usual: int, rules: Rules) -> int:
    """The next base: the draft's `usual` one, unless the reads are sure of another."""
    other = _leader(poll, usual)
    if other < 0:
        return usual
    neither, both = _likelihood(poll, usual, usual), _likelihood(poll, other, other)
    if not len(voters.odds):
        return other if both - VARIANT > neither else usual
    ours, theirs = _likelihood(poll, other, usual), _likelihood(poll, usual, other)
    if both - BOTH > max(ours, theirs):
        return other if both - VARIANT > neither else usual
    if max(ours, theirs) - VARIANT < neither or not (rules.guess or abs(ours - theirs) > LINKED):
        return usual
    if both > max(ours, theirs) - BOTH:  # no read holds the draft's base, but few would
        return other if ours > theirs + LINKED else usual
    claimed = ours + (0.1 if rules.claim else -0.1) > theirs
    chosen, rejected = (other, usual) if claimed else (usual, other)
    _label(overlay, voters, poll, chosen, rejected)
    return chosen


@inlined
def _dissent(seeds: Seeds, overlay: Overlay, usual: int) -> int:
    count = 0
    for i in range(overlay.sizes[LAID]):
        count += foretold(seeds.reads.letters, overlay.laid, i, overlay.sizes[LENGTH]) != usual
    return count


@inner
def _rejoined(overlay: Overlay, draft: Draft, left: int, added: int) -> int:
    """The place after the draft's base that the text now safely ends on, or -1."""
    key, size = overlay.key[0], overlay.sizes[LENGTH]
    place = probe(draft.kmers.hashes, draft.kmers.slots, key)[1] if key != NO_KMER else -1
    best, longest = -1, 0
    while 0 <= place < left + LONG_SKIP + added:
        end = place + K
        if end > left and draft.kmers.hashes[place] == key:
            match = K
            while match < min(end, size, SHORT_MATCH) and (
                overlay.text[size - 1 - match] == draft.route.letters[end - 1 - match]
            ):
                match += 1
            skip = end - left
            unread = draft.supported[max(end - match, left)] - draft.supported[left] < 0.3 * skip
            needed = SHORT_MATCH + (skip - added > SHORT_SKIP)
            if skip - match <= CLOSE or (abs(skip - added) <= CLOSE and (unread or skip < 300)):
                needed = CLOSE_MATCH
            elif unread:
                needed = UNREAD_MATCH
            if match > longest and (
                match >= needed or (end == len(draft.route.letters) and skip < 300)
            ):
                best, longest = end, match
        place = draft.later[place]
    return best


@inner
def _is_adapter(overlay: Overlay) -> bool:
    """Past a true end only reads that point outwards go on, and they do so into their adapter."""
    for i in range(overlay.sizes[LAID]):
        if overlay.laid[i, STEP] < 0:
            return False
    return bool(overlay.sizes[LAID] > 5)


class _Scratch(NamedTuple):
    poll: Array
    ended: Array
    saved: Array


@inner
def _detour(
    seeds: Seeds,
    overlay: Overlay,
    draft: Draft,
    voters: Voters,
    scratch: _Scratch,
    left: int,
    base: int,
) -> int:
    """Follow the reads from `base` on. Returns the place at which the draft resumes; -1 if the
    reads run out, and -2 if they lead elsewhere."""
    start, borrowed, known = overlay.sizes[LENGTH], 0, 0
    room = min(LONGEST_DETOUR, len(overlay.text) - start - (len(draft.route.letters) - left))
    for added in range(1, room):
        for i in range(append(seeds, overlay, _LETTERS[base], scratch.ended)):
            voters.used[scratch.ended[i, 0]] = start + 1
        resumed = _rejoined(overlay, draft, left, added)
        if resumed >= 0:
            return resumed
        known = (
            known + 1 if probe(draft.kmers.hashes, draft.kmers.slots, overlay.key[0])[1] >= 0 else 0
        )
        if (
            left == len(draft.route.letters) and known > SHORT_MATCH
        ):  # round a circle, or into a repeat
            overlay.sizes[LENGTH] = max(overlay.sizes[LENGTH] - known - K + 1, start)
            return -1
        poll = scratch.poll[: overlay.sizes[LAID]]
        _poll(seeds, overlay, voters, left, -start - 1, poll)
        base = _leader(poll, NONE)
        own = 0
        if base < 0 or (left == len(draft.route.letters) and _is_adapter(overlay)):
            return -1
        for i in range(len(poll)):
            read = overlay.laid[i, READ]
            own += not voters.accounted[read] and voters.used[read] != start + 1
        borrowed += 2 * own < len(poll)
        if borrowed > LONGEST_BORROWED + added // 2:
            break
        rival = _leader(poll, base)
        if len(voters.odds) and rival >= 0:
            mixed = _likelihood(poll, base, rival) - _likelihood(poll, base, base)
            if mixed > VARIANT / 2:
                _label(overlay, voters, poll, base, rival)
    return -2


@inner
def _copy_rows(source: Array, target: Array, rows: int) -> None:
    for i in range(rows):
        for column in range(source.shape[1]):
            target[i, column] = source[i, column]


@kernel
def _correct(
    seeds: Seeds, overlay: Overlay, draft: Draft, voters: Voters, rules: Rules
) -> tuple[Array, int]:
    scratch = _Scratch(
        np.empty((MOST_LAID, 3)), np.empty((MOST_LAID, 2), np.int64), np.empty_like(overlay.laid)
    )
    size, place, refused, quiet_until = len(draft.route.letters), ZERO, 0, 0
    while place < size or (place == size and rules.extend and not _is_adapter(overlay)):
        base = usual = int(
            np.int64(CODES[draft.route.letters[place]] if place < size else AMBIGUOUS)
        )
        length, laid = overlay.sizes[LENGTH], overlay.sizes[LAID]
        if place >= quiet_until and _dissent(seeds, overlay, usual) > 1:
            poll = scratch.poll[:laid]
            _poll(seeds, overlay, voters, place, usual, poll)
            base = _vote(overlay, voters, poll, usual, rules)
        if base != usual:
            _copy_rows(overlay.laid, scratch.saved, laid)
            resumed = _detour(seeds, overlay, draft, voters, scratch, place, base)
            added, rest = overlay.sizes[LENGTH] - length, size - place
            unread = draft.supported[size] - draft.supported[place] <= 0.3 * rest
            if resumed == -1 and rules.extend and unread and rest <= 2 * added:
                resumed = size + 1  # the sample ends in another way than the draft
            if resumed >= 0:
                place = resumed
                continue
            _copy_rows(scratch.saved, overlay.laid, laid)
            overlay.sizes[LENGTH], overlay.sizes[LAID] = length, laid
            refused, quiet_until = refused + (place >= quiet_until + 200), place + K
        if place < size:
            follow(seeds, overlay, draft.route, place, scratch.ended)
        place += 1
    return overlay.text[: overlay.sizes[LENGTH]], refused


def correct(seeds: Seeds, draft: Draft, voters: Voters, rules: Rules) -> tuple[Array, int]:
    """The copy, and at how many places the reads disagree with the draft but lead nowhere."""
    overlay = new_overlay(len(draft.route.letters) * 5 // 4 + 3 * LONGEST_DETOUR)
    return _correct(seeds, overlay, draft, voters, rules)
