"""The tuner: it takes results and gives candidates, and knows nothing of how they are run."""
