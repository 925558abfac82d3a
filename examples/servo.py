"""Print the record of a simulated servo: a mass of 12 kg on a rail, driven by a force F.

Its viscous friction is 30 N s/m and its dry friction 4 N, and the rail slopes by 1.5 N.
"""

import math
import random

STEP, STEPS = 0.02, 200  # seconds between samples, and steps of the simulation in that time

noise = random.Random(1)
position = speed = force = 0.0
print("time (s),F,q")
for sample in range(1500):
    if sample % 25 == 0:
        force = round(noise.choice([-1, 1]) * noise.uniform(10, 30), 1)
    print(f"{sample * STEP:.2f},{force},{noise.gauss(position, 0.001):.5f}")
    for _ in range(STEPS):
        friction = 30 * speed + math.copysign(4, speed) + 1.5
        speed += (force - friction) / 12 * STEP / STEPS
        position += speed * STEP / STEPS
