"""The figure of the picture that a model declares."""

from matplotlib.figure import Figure

from fevar.io.pictures.fields import field_figure
from fevar.models.step import BodyPicture, FieldPicture, Step


def solution_figure(picture: FieldPicture | BodyPicture, step: Step, remark: str) -> Figure:
    if isinstance(picture, FieldPicture):
        return field_figure(
            step.mesh,
            step.unknown,
            "$u$",
            picture.inside,
            picture.label,
            picture.title + remark,
            picture.outline,
        )
    from fevar.io.pictures.contact import contact_figure

    return contact_figure(step, picture.title + remark)
