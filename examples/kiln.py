"""A simulated kiln, for the README and the tutorial. Nothing here was measured.

    temp(k) = 0.9 temp(k-1) + 0.5 power(k-1) + 2 + noise,   a sample every 10 seconds

`python kiln.py` prints kiln.csv. With `--live`, the same rows come one by one, as from a logger.
"""

import random
import sys
import time

pause = 0.02 if "--live" in sys.argv else 0.0
dice = random.Random(7)
temp, power = 20.0, 0
print("time (s),power,temp")
for k in range(300):
    if dice.random() < 0.3:
        power = dice.choice([0, 5, 10, 15, 20])
    print(f"{10 * k},{power},{temp:.2f}", flush=True)
    temp = 0.9 * temp + 0.5 * power + 2 + dice.gauss(0, 0.1)
    time.sleep(pause)
