"""The yardstick: the usual serial decoder, which checks one period and resource at a time."""

import numpy as np
from numba import njit


@njit
def decode_all(orders, durations, demands, capacities, predecessors, counts):
    free = np.empty((durations.sum() + 1, len(capacities)), np.int64)
    finish = np.zeros(len(durations), np.int64)
    total = 0
    for order in orders:
        for t in range(len(free)):
            for k in range(len(capacities)):
                free[t, k] = capacities[k]
        for j in order:
            start = 0
            for q in range(counts[j]):
                start = max(start, finish[predecessors[j, q]])
            t = start
            while t < start + durations[j]:
                fits = True
                for k in range(len(capacities)):
                    if free[t, k] < demands[j, k]:
                        fits = False
                        break
                t += 1
                if not fits:
                    start = t
            for t in range(start, start + durations[j]):
                for k in range(len(capacities)):
                    free[t, k] -= demands[j, k]
            finish[j] = start + durations[j]
        total += finish[-1]
    return total
