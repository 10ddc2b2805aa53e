"""The files and text that users get from a run."""
