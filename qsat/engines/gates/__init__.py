"""A non-clausal solver, which works on a circuit's gates (Mello 2010)."""
