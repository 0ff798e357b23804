"""Keeps the manual's pictures small."""

from pathlib import Path

from PIL import Image

_COLOURS = 256


def shrink(path: Path) -> None:
    """Rewrites a PNG with a palette."""
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(_COLOURS, Image.Quantize.MEDIANCUT)
    small.save(path, optimize=True)
