"""The README's animation, as a browser shows it in the reports of two runs. It needs Chromium."""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, sync_playwright

import pipage

FILE = Path(__file__).parents[1] / "docs" / "figures" / "worlds.gif"
RUNS = {
    "cameras": ({"loss": 0.2, "horizon": 40, "method": "none"}, range(40)),
    "tracking": ({"horizon": 300}, range(0, 120, 3)),
}
"""Each run's settings, and the frames to show."""


def pictures(browser: Browser, scenario: str) -> list[Image.Image]:
    settings, frames = RUNS[scenario]
    page, shots = browser.new_page(viewport={"width": 400, "height": 800}), []
    with tempfile.TemporaryDirectory() as folder:
        pipage.run(scenario, engine="inline", out=folder, **settings)
        page.goto(Path(folder, "report.html").as_uri())
        page.eval_on_selector_all(
            "#animation :is(h3, figcaption, .controls)", "all => all.forEach(e => e.style.display = 'none')"
        )
        page.eval_on_selector("#animation output", "e => e.style.fontSize = '13px'")
        for frame in frames:
            page.eval_on_selector(
                "#animation input", "(e, n) => { e.value = n; e.dispatchEvent(new Event('input')) }", frame
            )
            shots.append(Image.open(io.BytesIO(page.locator("#animation").screenshot())))
    return shots


def side_by_side(left: Image.Image, right: Image.Image) -> Image.Image:
    whole = Image.new("RGB", (left.width + 16 + right.width, max(left.height, right.height)), "white")
    whole.paste(left)
    whole.paste(right, (left.width + 16, 0))
    return whole


if __name__ == "__main__":
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("google-chrome")
        )
        joined = list(map(side_by_side, *(pictures(chromium, scenario) for scenario in RUNS)))
    palette = joined[0].quantize(64, Image.Quantize.FASTOCTREE)
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in joined)
    first.save(FILE, save_all=True, append_images=rest, duration=250, loop=0, optimize=True)
