"""Small PNG pictures of the tool's pages, taken by headless Chromium."""

import io
import os
import shutil
from contextlib import contextmanager

from PIL import Image
from playwright.sync_api import sync_playwright

WIDTH = 1000
_MARGIN = 8
_COLOURS = 128


@contextmanager
def chromium_page():
    executable = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not executable:
        raise SystemExit("Chromium is not on PATH. Install it, or name it in CHROMIUM.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=executable, args=["--disable-gpu", "--disable-lcd-text"]
        )
        yield browser.new_page(viewport={"width": WIDTH, "height": 900})
        browser.close()


def screenshot(page, url, first, last, *, private):
    """The page from the top of the selector `first` to the foot of `last`, showing none of `private`."""
    page.goto(url)
    if page.locator(".figure, .plot, #machines").count():
        page.wait_for_selector("body[data-drawn]", timeout=90_000)
    shown = page.inner_text("body")
    for path in private:
        if str(path) in shown:
            raise SystemExit(f"The page {page.title()!r} shows {path}, a path of this machine.")
    top, foot = (page.locator(selector).first.bounding_box() for selector in (first, last))
    y = max(top["y"] - _MARGIN, 0)
    clip = {"x": 0, "y": y, "width": WIDTH, "height": foot["y"] + foot["height"] + _MARGIN - y}
    image = Image.open(io.BytesIO(page.screenshot(full_page=True, clip=clip))).convert("RGB")
    small = io.BytesIO()
    palette = image.quantize(_COLOURS, method=Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
    palette.save(small, "PNG", optimize=True)
    return small.getvalue()
