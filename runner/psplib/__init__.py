"""Downloads the PSPLIB benchmark sets, and finds their files on this machine."""
