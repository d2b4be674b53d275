"""Uses the example page in the folder that is named, as a visitor would."""

import pathlib
import sys

import chromium

folder = pathlib.Path(sys.argv[1])
with chromium.tab() as tab:

    def settle(condition: str, seconds: float = 120) -> None:
        tab.wait_for(f"{condition} || error.textContent", seconds)
        assert not tab.text("#error"), tab.text("#error") + tab.text("#report")

    def read(format: str, type: str, route: str, stages: list[str]) -> tuple[int, list[int]]:
        """The number of bytes, and the colour of a pixel of the sky."""
        tab.run(f"""
            bytes.textContent = "";
            [format.value, type.value, route.value] = {[format, type, route]};
            for (const box of document.querySelectorAll("input")) box.checked = {stages}.includes(box.value);
            request.dispatchEvent(new Event("change"))""")
        settle("bytes.textContent")
        sky = tab.run("[...picture.getContext('2d').getImageData(9, 9, 1, 1).data]")
        return int(tab.text("#bytes").split()[0]), sky

    address = chromium.serve(folder)
    tab.open(address, 1000, 860)
    settle("!verify.disabled")
    size, (red, green, blue, _) = read("RGB", "UNSIGNED_BYTE", "gpu", [])
    assert size == 480 * 270 * 3 and 0 < red < blue, (size, red, blue)
    assert read("BGR", "FLOAT", "cpu", ["invert"]) == (4 * size, [255 - red, 255 - green, 255 - blue, 255])
    assert read("DEPTH_COMPONENT", "FLOAT", "auto", [])[1] == [255] * 4
    _, (red, green, blue, _) = read("RGB", "UNSIGNED_SHORT", "gpu", ["blur", "sepia"])
    assert red > blue, (red, blue)

    tab.run("picture.onclick({ offsetX: 9, offsetY: 9, target: picture })")
    settle("bytes.textContent == 'That pixel is 14.00 away.'")

    tab.run("verify.click()")
    settle("!verify.disabled", 1500)
    tab.screenshot(folder.with_suffix(".png"))
    print(tab.text("#report"))
    assert tab.text("#summary") == f"{tab.run('progress.max')} passed, 0 failed"
    assert not tab.complaints, tab.complaints

    tab.run("document.body.remove()")
    tab.open(address + "?webgl", 1000, 860)
    tab.wait_for("document.querySelector('#adapter')?.textContent.startsWith('WebGL 2') || window.error?.textContent")
    settle("!verify.disabled")
    assert read("RGB", "UNSIGNED_BYTE", "auto", [])[0] == size
    tab.run("verify.click()")
    settle("!verify.disabled", 900)
    print(tab.text("#report"))
    passed, failed, _refused = (int(word) for word in tab.text("#summary").split()[::2])
    assert failed == 0 and passed > 100, tab.text("#summary")
    assert not tab.complaints, tab.complaints
