"""The model `contact`: linear elasticity with rigid obstacles, friction and adhesion."""
