"""Tables of runs, small enough to check by eye."""

import pandas as pd


def table(values, late=(), **columns):
    """`values[instance][config]` lists a value for each seed."""
    return pd.DataFrame(
        {
            "set": "s",
            "instance": i,
            "config": c,
            "seed": seed,
            "value": v,
            "on_time": (i, c, seed) not in late,
            **columns,
        }
        for i, configs in values.items()
        for c, seeds in configs.items()
        for seed, v in enumerate(seeds)
    )


def runs_with(**deviations):
    """Some configuration must have deviation 0 on each instance."""
    rows = zip(*deviations.values(), strict=True)
    return table(
        {
            i: {c: [100 - d] for c, d in zip(deviations, row, strict=True)}
            for i, row in enumerate(rows)
        }
    )
