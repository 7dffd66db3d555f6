"""`wage-hours`: hours and wages jointly, by simulated scores (Bloemen and Kapteyn 1992)."""
