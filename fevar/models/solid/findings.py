"""The warnings of a load step, by their kind."""

from collections.abc import Iterator, Sequence

from fevar.fem.elasticity import mean_strain
from fevar.models.solid.contact import mistakes
from fevar.models.solid.contact.faceting import check_doubts, check_faceting
from fevar.models.solid.contact.inspection import Inspection
from fevar.models.solid.contact.pair_surface import PairSurface
from fevar.models.solid.contact.surface import Surface
from fevar.models.solid.deformed import check_gaps, check_overlap
from fevar.models.solid.equilibrium import Equilibrium, LoadStep
from fevar.models.solid.large.findings import large_findings
from fevar.models.solid.parameters import VALIDITY

LARGE_STRAIN = (
    f"Strains or rotations exceed {VALIDITY.large_strain:.0%} on average, and the model holds for small ones "
    'only. Check the units, and where the obstacles lie. If the body does deform so far, set deformation = "large".'
)


def findings_of(
    step: LoadStep, found: Equilibrium, inspections: list[Inspection], is_single_step: bool, is_complete: bool
) -> dict[str, str]:
    """Of a step that has converged. Parts are searched for overlaps only if no contact has a fault that makes one,
    and if the stage `is_complete`, with all the pairs.
    """
    sentences, shear, doubtful = list[str](), float(step.elasticity.shear.min()), dict[str, str]()
    for contact, tractions in zip(found.contacts, found.tractions):
        sentences += mistakes.check_result(contact, tractions, found.x, is_single_step)
        sentences += check_faceting(contact.surface, tractions, shear)
        doubtful |= {f"{contact.surface.key}.shape": text for text in check_doubts(contact, tractions, shear)}
    if step.unknowns.space.field.is_large:
        doubtful |= large_findings(found, step.t)
    elif (
        mean_strain(step.unknowns.space, step.unknowns.displacement_gradient(found.x)) > VALIDITY.large_strain
    ):
        sentences.append(LARGE_STRAIN)
    faults = dict(check_gaps(step, found, inspections))
    if is_complete and not faults:
        sentences += check_overlap(step, found)
    return dict(zip(sentences, sentences)) | doubtful | faults


def untied_shares(surfaces: Sequence[Surface]) -> Iterator[tuple[str, str]]:
    for surface in surfaces:
        if isinstance(surface, PairSurface) and surface.is_tied:
            share, gaps = surface.pairing.untied
            if share > VALIDITY.untied:
                sentence = (
                    f"{surface.key} leaves {100 * share:.2g}% of the area untied over which its sides face each "
                    f"other. There they are {gaps.min():.3g} to {gaps.max():.3g} apart, and the tie reaches "
                    f"{surface.pairing.reach:.3g}. If that is no opening, set `tolerance` above the gap."
                )
                yield f"{surface.key}.tied", sentence
