"""The laboratory's logo, which lab.toml names."""

import io
import re
from pathlib import Path

from calscope.errors import CalscopeError, located
from calscope.readers.text import read_bytes

_LARGEST_MB = 2
_MOST_PIXELS = 16_000_000


def is_logo_name(name: str) -> bool:
    return re.fullmatch(r"[^/\\:]+\.(?:png|jpe?g)", name, re.IGNORECASE) is not None


def logo_path(workspace_root: Path, name: str) -> Path:
    if not is_logo_name(name):
        raise CalscopeError(
            "this is no PNG or JPEG file beside lab.toml",
            "Put it there, and give its name.",
            "logo",
            "lab.toml",
        )
    return workspace_root / name


def read_logo(workspace_root: Path, name: str) -> bytes:
    """Read a PNG or JPEG file. Without a name, there is no logo."""
    if not name:
        return b""
    from PIL import Image

    path = logo_path(workspace_root, name)
    with located(file=str(path)):
        content = read_bytes(path)
        remedy = f"Save the logo as PNG or JPEG, of {_LARGEST_MB} MB at the most."
        try:
            with Image.open(io.BytesIO(content), formats=["PNG", "JPEG"]) as image:
                if len(content) > _LARGEST_MB * 2**20 or image.width * image.height > _MOST_PIXELS:
                    raise CalscopeError("the picture is too large", remedy)
                image.load()
        except (OSError, SyntaxError, Image.DecompressionBombError):
            raise CalscopeError("this is no whole PNG or JPEG picture", remedy) from None
    return content
