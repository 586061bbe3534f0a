"""What each node of a contact surface faces, and its gap, slip, terms and tractions."""
