"""Renews the tutorial's pictures, with the same walk through the desktop that the tests take."""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

ROOT = Path(__file__).resolve().parents[1]
MAPS = ("example", "results", "summary", "workbench")
IMAGES = ROOT / "docs" / "images"
PARTS = ("tutorial", "workbench")
QUIET = ("--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run")


def photograph_report(report: Path, picture: Path) -> None:
    options = ["--headless", "--disable-gpu", "--hide-scrollbars", "--window-size=960,760", *QUIET]
    options += [f"--user-data-dir={report.parent / 'browser'}", f"--screenshot={picture}"]
    if os.geteuid() == 0:  # Chromium refuses to start as root otherwise.
        options.append("--no-sandbox")
    subprocess.run(["chromium", *options, report.as_uri()], check=True, capture_output=True)


def join_for_the_readme() -> None:
    """Markdown can't set two pictures side by side at one height."""
    page, dock = (Image.open(IMAGES / f"{name}.png").convert("RGB") for name in ("summary", "workbench"))
    page, dock = (ImageOps.expand(each, 1, "grey") for each in (ImageOps.contain(page, dock.size), dock))
    both = Image.new("RGB", (page.width + 16 + dock.width, dock.height), "white")
    both.paste(page)
    both.paste(dock, (page.width + 16, 0))
    both.save(IMAGES / "overview.png", optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    parts = parser.parse_args().only
    sys.path.insert(0, str(ROOT / "tests"))
    from support.desktop.launch import desktop_program, package, visit
    from support.desktop.practice import write_practice_files

    if not desktop_program():
        sys.exit("The pictures need QGIS's desktop and xvfb-run.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if "tutorial" in parts:
            write_practice_files(folder)
            visit("tutorial", folder, "1366x768", package=package(folder), pictures=folder)
            if shutil.which("chromium"):
                photograph_report(folder / "report.html", folder / "report.png")
            else:
                print("Without chromium, report.png stays as it is.")
        if "workbench" in parts:
            profile = folder / "workbench"
            profile.mkdir()
            visit("workbench.pictures.pictures", profile, package=package(profile), pictures=folder)
        for picture in sorted(folder.glob("*.png")):
            target = IMAGES / picture.name
            image = Image.open(picture).convert("RGB")
            # A palette makes a file half the size, but would falsify a map's colours.
            (image if picture.stem.startswith(MAPS) else image.quantize(dither=Image.Dither.NONE)).save(
                target, optimize=True
            )
            print(target)
    join_for_the_readme()


if __name__ == "__main__":
    main()
