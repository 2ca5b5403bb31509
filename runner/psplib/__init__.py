"""PSPLIB on this machine: downloading it, and finding it again."""
