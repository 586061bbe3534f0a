"""The parts of the eigenproblems' models."""
