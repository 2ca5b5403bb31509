"""Times searches for `versus`, in whichever Milesweep it is started beside. Public names only."""

import pickle
import sys
import time

import solver

requests, answers = sys.stdin.buffer, sys.stdout.buffer
while requests.peek(1):
    fields, algorithm, options = pickle.load(requests)
    project = solver.add_milestones(solver.Project(*fields))
    began = time.process_time()
    result = solver.solve(project, algorithm, **options)
    spent = time.process_time() - began
    pickle.dump((spent, result.seconds, result.schedules, result.starts), answers)
    answers.flush()
