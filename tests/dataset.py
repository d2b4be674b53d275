"""Loads what examples/dataset wrote with numpy and Pillow, and holds it against the scene's geometry."""

import pathlib
import sys

import numpy
from PIL import Image

folder, frames = pathlib.Path(sys.argv[1]), int(sys.argv[2])
assert len(list(folder.iterdir())) == 12 * frames, "files are missing, or temporary ones are left"
for frame in range(frames):
    for camera in range(4):
        name = f"{frame:04}-{camera}"
        color, depth = (numpy.asarray(Image.open(folder / f"{name}.{kind}.png")) for kind in ["color", "depth"])
        ids = numpy.load(folder / f"{name}.ids.npy")
        assert ids.dtype == numpy.uint32 and color.shape == (*ids.shape, 3) and depth.shape == ids.shape, name

        # The three agree on where the sky is, and it is at the top.
        sky = ids == 0
        assert sky[0].all() and (sky == (depth == 0)).all() and (sky == (color == 0).all(axis=2)).all(), name

        # The pixels of the floor and of each sphere lie on those, where they are in this very frame.
        height, width = ids.shape
        y, x = numpy.mgrid[:height, :width] + 0.5
        rays = numpy.dstack([(2 * x / width - 1) * 8 / 9, (1 - 2 * y / height) / 2, -numpy.ones(ids.shape)])
        points = rays * depth[..., None] / 1000 + [0, 1.5, 5]
        assert abs(points[ids == 1][:, 1]).max() < 0.002, name
        spheres = [n for n in range(3) if (ids == 100000 * (n + 1)).any()]
        assert len(spheres) >= 2, name
        for n in spheres:
            angle, mask = 0.2 * frame + numpy.pi / 2 * camera + 2.1 * n, ids == 100000 * (n + 1)
            centre = [1.5 * numpy.sin(angle), 0.7, 1.5 * numpy.cos(angle)]
            assert abs(numpy.linalg.norm(points[mask] - centre, axis=1) - 0.7).max() < 0.002, name
            assert (color[mask].argmax(axis=1) == n).all(), name
print(f"numpy agrees with {frames} frames of four cameras")
