"""Reactivities as they come from an experiment: their reagent, their scale and their register."""

import logging

import numpy as np

from quasm.arrays import Array
from quasm.problems.rna.ensemble import pair_table
from quasm.problems.rna.strand import Strand

log = logging.getLogger(__name__)

FEWEST = 20  # values from which anything is judged
SILENT = 0.15  # G and U react so much less than A and C only with DMS
USUAL_SCALE = (0.35, 8.0)  # of the most reactive tenth, once normalised
SHIFTS, CHECKED = 5, 600  # bases either way, and bases that are folded to tell
CLEARLY = 1.2  # standard errors by which a shift must fit better


def usable(name: str, strand: Strand) -> Array:
    """DMS says nothing of G and U. Raw rates get the usual 2%-8% normalisation."""
    values, seen = strand.reactivities.copy(), np.isin(list(strand.bases), ["A", "C"])
    values[np.isinf(values)] = np.nan
    known = np.isfinite(values)
    if not known.any():
        log.warning(f"{name}: every reactivity is missing")
    if min((known & seen).sum(), (known & ~seen).sum()) >= FEWEST // 2:
        strong, weak = (np.quantile(values[known & own], 0.9) for own in (seen, ~seen))
        if weak < SILENT * strong:
            log.info(f"{name}: G and U hardly react, as with DMS, so only A and C are used")
            values[~seen] = np.nan
    ordered = np.sort(values[np.isfinite(values)])[::-1]
    if len(ordered) >= FEWEST:
        scale = ordered[len(ordered) // 50 : len(ordered) // 10].mean()
        if scale > 0 and not USUAL_SCALE[0] < scale < USUAL_SCALE[1]:
            log.warning(f"{name}: the reactivities look raw, and are divided by {scale:.3g}")
            values /= scale
    return values


def check_register(name: str, strand: Strand) -> None:
    """Bases react if they are unpaired, and A most. Warn if those a few places away fit better."""
    first = int(np.isfinite(strand.reactivities).argmax()) * (len(strand.bases) > CHECKED)
    strand = strand.piece(first, first + CHECKED)
    places = np.flatnonzero(np.isfinite(strand.reactivities))
    places = places[(places >= SHIFTS) & (places < len(strand.bases) - SHIFTS)]
    values = np.sqrt(strand.reactivities[places].clip(0, 2))
    if len(places) < FEWEST or not values.std():
        return
    table = pair_table(Strand.of(strand.bases), "Turner2004", len(strand.bases))
    expected = 0.6 * (np.array(list(strand.bases)) == "A") - table.sum(axis=0) - table.sum(axis=1)
    shifted = expected[places + np.arange(-SHIFTS, SHIFTS + 1)[:, None]]
    fits = shifted @ (values - values.mean()) / (shifted.std(axis=1) + 1e-9) / values.std()
    fits /= np.sqrt(len(places))  # in standard errors
    shift = int(fits.argmax()) - SHIFTS
    if fits.max() > max(fits[SHIFTS] + CLEARLY, 2.5):
        log.warning(
            f"{name}: the reactivities look shifted; they fit better with {shift:+d} added to"
            " their positions, but are used as given"
        )
