"""Linear elasticity with rigid obstacles, friction and adhesion."""

from fevar.models.contact.load_steps import solve
from fevar.models.contact.settings import Settings

__all__ = ["Settings", "solve"]
