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
    MOST_LAID,
    READ,
    STEP,
    K,
    Overlay,
    Route,
    Seeds,
    append,
    chain_places,
    follow,
    new_overlay,
)
from quasm.genome.polishing.votes import (
    VARIANT,
    Rules,
    Voters,
    dissent,
    label_reads,
    leading_base,
    likelihood,
    take_poll,
    vote,
)
from quasm.jit import ZERO, inner, kernel

LONGEST_DETOUR = 100_000
LONGEST_BORROWED = 300  # bases of a detour from reads that fit elsewhere, beyond half of it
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


def draft_of(route: Route, support: Array) -> Draft:
    kmers = index_kmers(route.keys)
    return Draft(route, kmers, chain_places(kmers.first), offsets(support > 1))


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
        take_poll(seeds, overlay, voters, left, -start - 1, poll)
        base = leading_base(poll, NONE)
        own = 0
        if base < 0 or (left == len(draft.route.letters) and _is_adapter(overlay)):
            return -1
        for i in range(len(poll)):
            read = overlay.laid[i, READ]
            own += not voters.accounted[read] and voters.used[read] != start + 1
        borrowed += 2 * own < len(poll)
        if borrowed > LONGEST_BORROWED + added // 2:
            break
        rival = leading_base(poll, base)
        if len(voters.odds) and rival >= 0:
            mixed = likelihood(poll, base, rival) - likelihood(poll, base, base)
            if mixed > VARIANT / 2:
                label_reads(overlay, voters, poll, base, rival)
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
        if place >= quiet_until and dissent(seeds, overlay, usual) > 1:
            poll = scratch.poll[:laid]
            take_poll(seeds, overlay, voters, place, usual, poll)
            base = vote(overlay, voters, poll, usual, rules)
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
