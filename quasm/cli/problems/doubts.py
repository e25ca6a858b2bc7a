"""What `quasm decode` says of an assembly that may be wrong."""

from quasm.cli.common import log
from quasm.genome.dna import Record
from quasm.genome.graphs.assembly import Assembly
from quasm.genome.graphs.isomers import key_of
from quasm.genome.overlapping.self_overlaps import Repeats, fold_of, period_of
from quasm.model.samples import Samples
from quasm.problems.doubts import other_orders, runners_up
from quasm.progress import listed

MUCH = 0.2  # of the depth or the reads
LONGEST_CHECKED = 1_000_000  # bases of a contig that is held against itself
FOLDED = 0.85  # of a contig; a plastome's inverted repeats reach 70%


def _differing(best: Assembly, other: Assembly) -> str:
    theirs = set(key_of(other.walks))
    names = [name for name, walk in best.named_walks().items() if key_of([walk])[0] not in theirs]
    return listed(names) if names else "a further contig"


def tell_doubts(samples: Samples, assembly: Assembly, shown: bool = False) -> None:
    """If the ties were `shown`, they are no surprise."""
    tell, advice = (log.info, "") if shown else (log.warning, "; --top writes the alternatives")
    if other := next(other_orders(assembly), None):
        tell(
            f"another order of {_differing(assembly, other)} fits equally well, since no read is"
            f" known to span a repeat{advice}"
        )
    if rival := next(runners_up(samples, assembly), None):
        where = _differing(assembly, rival.assembly)
        said = f"is {rival.behind:.3g} behind in energy, and differs in {where}"
        if rival.behind <= samples.problem.get("tie", 0) + 1e-9:
            tell(f"another assembly is as good as tied: it {said}{advice}")
        else:
            log.info(f"the next assembly that the solver kept {said}")
    if assembly.unexplained > MUCH and not assembly.tracks:
        what = "reads' bases" if samples.problem["kind"] == "overlap" else "depth"
        log.warning(
            f"the contigs leave {assembly.unexplained:.0%} of the {what} unexplained: the sample"
            " may hold another replicon, strain or organism"
        )


def tell_self_repeats(records: list[Record]) -> None:
    for name, text, _ in (record for record in records if len(record.sequence) <= LONGEST_CHECKED):
        repeats = Repeats.of(text)
        if period := period_of(text, repeats):
            log.warning(
                f"{name} is a multimer: it repeats {period:,} bases {len(text) / period:.1f} times"
            )
        elif (fold := fold_of(text, repeats)) and fold.share > FOLDED:
            log.warning(f"{name} is a palindrome: it turns back on itself at base {fold.turn:,}")
