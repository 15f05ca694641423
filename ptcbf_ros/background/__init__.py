"""Where slow work runs, so that no tick waits for it."""
