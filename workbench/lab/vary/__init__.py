"""Many specifications of one study: how much an answer depends on the choices behind it."""
