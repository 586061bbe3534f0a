"""The exact end of a solve: Newton's method on the rows that sit on their kinks, with no barrier."""
