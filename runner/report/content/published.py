"""The published results that the report shows beside our results for the experiment `paper`.

The numbers are from Table 1 of M. Klimek and P. Łebkowski, "Metaheuristic algorithms for project
scheduling problem with milestones". Each configuration has one triple for j30 and one for j120:
(best count, count above the mean, mean deviation).
"""

import pandas as pd

_TABLE = {
    "ga-ppx-swap": ((139, 170, 0.56), (28, 98, 13.59)),
    "ga-ppx-hartmann": ((100, 131, 3.06), (9, 39, 25.58)),
    "ga-ppx-insert": ((148, 170, 0.45), (50, 156, 9.53)),
    "ga-ppx-inversion": ((125, 154, 1.15), (19, 70, 18.2)),
    "ga-1px-swap": ((142, 163, 0.72), (27, 83, 16.5)),
    "ga-1px-hartmann": ((100, 136, 2.74), (15, 49, 22.64)),
    "ga-1px-insert": ((153, 173, 0.23), (53, 154, 8.12)),
    "ga-1px-inversion": ((122, 160, 1.34), (21, 65, 17.5)),
    "ga-2px-swap": ((142, 164, 1.07), (28, 91, 14.72)),
    "ga-2px-hartmann": ((109, 134, 2.72), (13, 51, 21.67)),
    "ga-2px-insert": ((144, 168, 0.41), (53, 152, 9.34)),
    "ga-2px-inversion": ((125, 158, 1.75), (22, 80, 18.15)),
    "sa-swap": ((140, 167, 0.98), (83, 177, 1.97)),
    "sa-hartmann": ((108, 145, 2.39), (44, 155, 7.18)),
    "sa-insert": ((143, 171, 0.29), (90, 173, 1.47)),
    "sa-inversion": ((137, 162, 1.11), (80, 175, 3.49)),
    "sa-swap-all": ((157, 173, 0.48), (79, 176, 3.36)),
    "sa-insert-all": ((106, 145, 1.88), (51, 162, 4.44)),
    "sa-random-move": ((114, 154, 1.23), (41, 148, 7.81)),
    "random": ((102, 130, 2.52), (19, 52, 15.34)),
}
_COLUMNS = ["published_best_count", "published_above_mean_count", "published_mean_deviation"]


def published(set_name: str) -> pd.DataFrame:
    side = ["j30", "j120"].index(set_name)
    return pd.DataFrame([row[side] for row in _TABLE.values()], list(_TABLE), _COLUMNS)
