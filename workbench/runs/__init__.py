"""Run folders: storing, locking and listing them, and what each was computed from."""
