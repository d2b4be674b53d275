"""Makes a suite of 1,000 pairs, and uses its report as a reviewer would.

The arguments are the command, and a folder for screenshots.
"""

import json
import pathlib
import shutil
import struct
import subprocess
import sys
import tempfile
import time

import chromium

pixfer, shots = (pathlib.Path(argument).resolve() for argument in sys.argv[1:3])
scene = pathlib.Path(__file__).parents[2] / "samples/scene.png"
ODD = "<img src=x onerror=alert(1)><!--<script>.pgm"


def make_suite(root: pathlib.Path) -> None:
    def run(*arguments: str | pathlib.Path) -> None:
        subprocess.run([pixfer, *arguments, "--route", "cpu"], cwd=root, check=True, capture_output=True)

    def both(name: str, expected: bytes, actual: bytes) -> None:
        (root / "e" / name).write_bytes(expected)
        (root / "a" / name).write_bytes(actual)

    for side in "ea":
        (root / side / "tiles").mkdir(parents=True)
    for name in ("bloom.png", "swizzle.png", "shadows.png"):
        shutil.copy(scene, root / "e" / name)
    run("read", scene, "--filter", "blur", "--format", "RGB", "--preview", "a/bloom.png")
    run("read", scene, "--color-matrix", "swap-red-blue", "--format", "RGB", "--preview", "a/swizzle.png")
    shutil.copy(scene, root / "a/sky.png")
    both("hdr.pfm", *(b"PF 1 1 -1\n" + struct.pack("<3f", 16, green, 0) for green in (0.1, float("nan"))))
    both("depth.raw", *(struct.pack("<2f", 0.999, far) for far in (0.9991, 0.9992)))
    described = {"version": 1, "format": "DEPTH_COMPONENT", "type": "FLOAT", "width": 2, "height": 1}
    both("depth.raw.json", *[json.dumps(described).encode()] * 2)
    both("tiles/" + ODD, b"P5 1 1 255 a", b"P5 2 1 255 ab")
    for n in range(993):
        tile = b"P5 64 64 255 " + bytes(range(256)) * 16
        both(f"tiles/{n:03}.pgm", tile, tile[:-1] + bytes([255 - n % 2]))


with tempfile.TemporaryDirectory() as folder, chromium.tab() as tab:
    root = pathlib.Path(folder)
    make_suite(root)
    compare = [pixfer, "compare", "e", "a", "--steps", "0", "--report", "report.html"]
    assert subprocess.run(compare, cwd=root, capture_output=True).returncode == 1

    def press(*keys: str) -> None:
        for key in keys:
            tab.call("Input.dispatchKeyEvent", type="keyDown", key=key, text=key if len(key) == 1 else "")
        tab.wait_for("document.body.ariaBusy == 'false'")

    def show(words: str) -> None:
        tab.run("filter.value = ''")
        press("/", *words, "Enter")

    def values() -> list[list[str]]:
        return tab.run("[...values.rows].map((row) => [...row.cells].map((cell) => cell.textContent))")

    def colour_at(across: float) -> list[int]:
        return tab.run(f"[...view.getContext('2d').getImageData(view.width * {across} - 9, view.height / 2, 1, 1).data]")

    # From a file, and with no network.
    tab.call("Network.enable")
    tab.call("Network.emulateNetworkConditions", offline=True, latency=0, downloadThroughput=0, uploadThroughput=0)
    start = time.monotonic()
    tab.open((root / "report.html").as_uri(), 1280, 640)
    press()
    print(f"1,000 pairs opened in {time.monotonic() - start:.1f} s")
    assert tab.text("#totals") == "501 different, 1 missing, 1 new, 497 match", tab.text("#totals")
    assert tab.text("#title") == "bloom.png" and "tightest rule" in tab.text("#text")
    assert tab.text("#rule") == "exact" and "--update" in tab.text("#accept")
    press("w")
    tab.screenshot(shots / "report-zoom.png")

    press("j")
    assert values() == [["(1, 0)", "depth"], ["expected", "0.9991"], ["actual", "0.9992"]], values()
    tab.run("view.focus()")
    press("ArrowLeft")
    assert values()[1:] == [["expected", "0.999"], ["actual", "0.999"]], values()
    assert colour_at(1 / 6) == [0, 0, 0, 255] and tab.text("#range") == "0.999 to 0.9992", tab.text("#range")
    press("n")
    assert colour_at(1 / 6) == [255] * 4, colour_at(1 / 6)

    press("j")
    assert values()[1:] == [["expected", "16", "0.1", "0"], ["actual", "16", "NaN", "0"]], values()
    assert colour_at(1 / 6)[0] == 255 and tab.text("#stops") == "-4", tab.text("#stops")
    press(*"[[")
    assert colour_at(1 / 6)[0] == 137, colour_at(1 / 6)
    press("j")
    assert "red and blue are swapped" in tab.text("#text")
    tab.screenshot(shots / "report.png")

    press("2", *"." * 10)
    expected = colour_at(0.5)
    press(*"," * 20)
    assert colour_at(0.5)[:3] == expected[2::-1] != expected[:3], (expected, colour_at(0.5))
    press(*"." * 10)
    tab.screenshot(shots / "report-swipe.png")
    press("3")
    for colour in (expected, expected[2::-1] + [255]):
        deadline = time.monotonic() + 10
        while colour_at(0.5) != colour:
            assert time.monotonic() < deadline, "it does not blink"

    press("1")
    show("onerror")
    assert tab.text("#title") == "tiles/" + ODD and tab.run("document.images.length") == 0
    assert "differ in size" in tab.text("#text")
    show("new")
    assert tab.text("#title") == "sky.png" and values()[1][1] == "–"
    show("991")
    assert values() == [["(63, 63)", "luminance"], ["expected", "255"], ["actual", "254"]], values()
    assert not tab.complaints, tab.complaints
