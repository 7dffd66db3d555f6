"""Tables and charts, shared by the screen and the command line."""
