"""Lets two builds of main.rs take turns, and fails if the second is clearly the slower.

Usage: turns.py RELEASE_PROGRAM TODAYS_PROGRAM SIZE [PART_OF_A_NAME...]
"""

import math
import statistics
import subprocess
import sys

ROUNDS = 7
# The mean of a run repeats to a few percent, and a single transfer to about a fifth.
MOST_TYPICAL = 1.08
MOST_SINGLE = 1.35


def turn(program, transfer):
    print(transfer, file=program.stdin, flush=True)
    return [float(time) for time in program.stdout.readline().split()]


def main():
    paths, size, filters = sys.argv[1:3], sys.argv[3], sys.argv[4:]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    programs = [subprocess.Popen([path, size], **pipes) for path in paths]
    names, _ = [program.stdout.readline().split() for program in programs]
    print(f"{'median ms on auto at ' + size:<64}{'release':>9}{'today':>9}{'ratio':>7}{'floors':>8}")
    ratios = {}
    for transfer, name in enumerate(names):
        if filters and not any(part in name for part in filters):
            continue
        rounds = [[turn(program, transfer) for program in programs] for _ in range(ROUNDS)]
        then, now = (statistics.median(times[side][0] for times in rounds) for side in (0, 1))
        # A slow spell of the machine falls on both turns of a round, so ratios are taken within each.
        ratios[name], floors = (statistics.median(new[n] / old[n] for old, new in rounds) for n in (0, 1))
        floors = "" if math.isnan(floors) else f"{floors:8.2f}"
        print(f"{name:<64}{then:9.3f}{now:9.3f}{ratios[name]:7.2f}{floors}", flush=True)
    if not ratios:
        sys.exit("no transfer has such a name")
    typical, worst = statistics.geometric_mean(ratios.values()), max(ratios, key=ratios.get)
    print(f"today over the release: typically {typical:.2f}, and at worst {ratios[worst]:.2f}, for {worst}")
    if typical > MOST_TYPICAL or ratios[worst] > MOST_SINGLE:
        sys.exit(f"that is above {MOST_TYPICAL} for the mean, or {MOST_SINGLE} for one transfer")


main()
