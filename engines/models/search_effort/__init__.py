"""Search effort: who searches, and how hard (Bloemen's thesis, chapter 6)."""
