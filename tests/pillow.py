"""Resizes floats with the given pixfer and with Pillow, and fails if the two differ."""

import array
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

SIZE = (120, 90)
ANY_SIZES = [(47, 31), (251, 173), (7, 200), (1, 1)]
FILTERS = [
    # Pillow's box takes a pixel whole or not at all, so it is the area only for whole factors.
    ("area", Image.BOX, [(40, 30), (24, 9), (1, 1)]),
    ("triangle", Image.BILINEAR, ANY_SIZES),
    ("lanczos3", Image.LANCZOS, ANY_SIZES),
    # Pillow rounds a centre that is exactly on an edge either way, and these sizes have none.
    ("nearest", Image.NEAREST, [(48, 32), (256, 176)]),
]

random.seed(1)
pixels = array.array("f", (random.random() for _ in range(SIZE[0] * SIZE[1])))
image, worst = Image.frombytes("F", SIZE, pixels.tobytes()), 0
with tempfile.TemporaryDirectory() as folder:
    source = Path(folder, "noise.tif")
    image.save(source)
    for name, theirs, sizes in FILTERS:
        for width, height in sizes:
            expected = image.resize((width, height), theirs).getdata()
            for route in ["reference", "cpu", "gpu"]:
                options = f"--resize {width}x{height} --resize-filter {name} --route {route}"
                command = [sys.argv[1], "read", source, *options.split()]
                command += "--format RED --type FLOAT --top-left -o -".split()
                ours = array.array("f", subprocess.run(command, capture_output=True, check=True).stdout)
                error = max(abs(a - b) for a, b in zip(ours, expected, strict=True))
                if not error <= 2**-18:
                    sys.exit(f"{options}: {error} away from Pillow")
                worst = max(worst, error)
print(f"pillow: every filter agrees, to {worst:.1e}")
