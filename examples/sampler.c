/* Prints the serial schedules of random lists until it is ended: sampler INSTANCE.rcp SEED */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { JOBS = 512, KINDS = 8, PERIODS = 8192 };
static int duration[JOBS], demand[JOBS][KINDS], capacity[KINDS], arc[JOBS][JOBS], before[JOBS];
static int used[PERIODS][KINDS];

static int next(FILE *file) {
    int number;
    if (!file || fscanf(file, "%d", &number) != 1) exit(1);
    return number;
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    FILE *file = fopen(argv[1], "r");
    int jobs = next(file), kinds = next(file), horizon = 0;
    if (jobs > JOBS || kinds > KINDS) return fputs("too large\n", stderr), 1;
    for (int k = 0; k < kinds; k++) capacity[k] = next(file);
    for (int j = 0; j < jobs; j++) {
        if ((horizon += duration[j] = next(file)) > PERIODS) return fputs("too long\n", stderr), 1;
        for (int k = 0; k < kinds; k++) demand[j][k] = next(file);
        for (int count = next(file), s; count--;) s = next(file) - 1, arc[j][s] = 1, before[s]++;
    }
    for (srand(atoi(argv[2]));;) {
        int start[JOBS] = {0}, waiting[JOBS];
        memcpy(waiting, before, sizeof waiting);
        memset(used, 0, horizon * sizeof *used);
        for (int placed = 0, j; placed < jobs; placed++) {
            while (waiting[j = rand() % jobs]) {}
            waiting[j] = -1;
            for (int t = start[j]; t < start[j] + duration[j]; t++)
                for (int k = 0; k < kinds; k++)
                    if (used[t][k] + demand[j][k] > capacity[k]) start[j] = t + 1;
            int end = start[j] + duration[j];
            for (int t = start[j]; t < end; t++)
                for (int k = 0; k < kinds; k++) used[t][k] += demand[j][k];
            for (int s = 0; s < jobs; s++)
                if (arc[j][s]) waiting[s]--, start[s] = end > start[s] ? end : start[s];
        }
        printf("starts");
        for (int j = 0; j < jobs; j++) printf(" %d", start[j]);
        printf("\n");
    }
}
