"""Figures for high-density screens that stay light enough to store in a notebook."""

from io import BytesIO
from typing import Any

DENSITY = 2  # image pixels to each pixel of the page


def png(figure: Any, **options: Any) -> tuple[bytes, dict[str, int]]:
    """The picture, and the size at which to show it. `options` go to `savefig`."""
    from PIL import Image

    drawn, packed = BytesIO(), BytesIO()
    # TIFF only because it is the quickest to write and read back.
    figure.savefig(drawn, format="tiff", dpi=DENSITY * figure.dpi, **options)
    image = Image.open(drawn).convert("RGB")
    # A palette takes a byte for each pixel, which pays for having four times as many.
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(packed, "png")
    size = {"width": image.width // DENSITY, "height": image.height // DENSITY}
    return packed.getvalue(), size


def use_in_notebook() -> None:
    """Have the running kernel, if there is one, show every figure this way."""
    from IPython import get_ipython
    from matplotlib.figure import Figure

    if shell := get_ipython():
        shell.display_formatter.formatters["image/png"].for_type(
            Figure, lambda figure: png(figure, bbox_inches="tight")
        )
