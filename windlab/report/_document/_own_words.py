"""The analyst's own Markdown and pictures. Markup in them is shown as text, and never runs."""

import io
import re
from base64 import b64encode
from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from urllib.parse import unquote

from windlab._util.files import checksum
from windlab._util.messages import check_choice
from windlab.errors import InputError
from windlab.io import find_files, open_source
from windlab.report._document._own_markdown import parts_of
from windlab.report._document._sections import Block, figure
from windlab.study import Study, relative

SUMMARY, CHECKS = "summary", "checks"  # which take remarks as the chapters do
_WIDEST, _SHOWN = 1800, 840  # pixels of a picture, as it is kept and on the page


@dataclass
class OwnWords:
    site_description: list[Block] = field(default_factory=list)
    mast_documentation: list[Block] = field(default_factory=list)
    remarks: dict[str, list[Block]] = field(default_factory=dict)
    pictures: dict[str, str] = field(default_factory=dict)  # the checksums of those in the texts


def read(study: Study, chapters: Iterable[str]) -> OwnWords:
    about = study.site.report
    found = OwnWords()

    def blocks(patterns: list[str] | None) -> list[Block]:
        each = (sorted(find_files(one, study.folder), key=_by_number) for one in patterns or [])
        paths = dict.fromkeys(path for matches in each for path in matches)
        return [block for path in paths for block in of_file(path)]

    def of_file(path: Path) -> list[Block]:
        if path.suffix.lower() == ".txt":
            return _of_plain_text(path)
        if path.suffix.lower() not in (".md", ".markdown"):
            return [_picture(path, path.stem.replace("_", " "))]
        pictures: list[Path] = []
        parts = _of_markdown(path, pictures)
        found.pictures |= {relative(one, study.folder): checksum(one) for one in pictures}
        return parts

    for name in about.remarks:
        check_choice("chapter under `remarks:`", name, [SUMMARY, *chapters, CHECKS])
    found.site_description = blocks(about.site_description)
    found.mast_documentation = blocks(about.mast_documentation)
    found.remarks = {name: blocks(files) for name, files in about.remarks.items()}
    return found


def _by_number(path: Path) -> str:
    """So that photo 2 comes before photo 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.as_posix().lower())


def _of_plain_text(path: Path) -> list[Block]:
    text = "\n".join(line.strip() for line in open_source(path).document().splitlines())
    paragraphs = (escape(one).replace("\n", "<br>") for one in re.split("\n\n+", text.strip()))
    return [Block(f"<p>{one}</p>", is_prose=True) for one in paragraphs if one]


def _of_markdown(path: Path, pictures: list[Path]) -> list[Block]:
    """A picture follows the part that names it."""
    blocks: list[Block] = []
    for html, images in parts_of(open_source(path).document(), path):
        blocks.append(Block(html, is_prose=True))
        for address, caption in images:
            pictures.append(_named_in(path, address))
            blocks.append(_picture(pictures[-1], caption or pictures[-1].stem.replace("_", " ")))
    return blocks


def _named_in(text_file: Path, address: str) -> Path:
    name = unquote(address).replace("\\", "/")
    if re.match(r"\w\w+:|//", name):
        raise InputError(
            f"{text_file}: names the picture {address[:80]}, and a report takes nothing "
            "from the network. Save it beside this file, and give its name."
        )
    path = text_file.parent / name
    if not path.is_file():
        raise InputError(
            f"{text_file}: names the picture {name}, which is not there. Check the path."
        )
    return path


def _picture(path: Path, caption: str) -> Block:
    """Drawn anew, upright and no larger than a page needs. That also drops a photo's metadata."""
    from PIL import Image, ImageOps

    content = io.BytesIO()
    try:
        with Image.open(path, formats=["PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP"]) as opened:
            kind = "jpeg" if opened.format in ("JPEG", "MPO") else "png"
            has_pages = opened.format == "TIFF" and getattr(opened, "n_frames", 1) > 1
            image = ImageOps.exif_transpose(opened)
            if image.mode.startswith("I;16"):  # which converting alone would turn white
                image = image.convert("I").point(lambda value: value / 257)
            image = image.convert("RGB" if kind == "jpeg" else "RGBA")
        image.thumbnail((_WIDEST, _WIDEST))
        image.save(content, kind, quality=88)
    except (OSError, ValueError, Image.DecompressionBombError):
        raise InputError(
            f"{path}: is neither Markdown nor a picture that windlab reads. Save it as .md, .png "
            "or .jpg."
        ) from None
    if has_pages:
        raise InputError(f"{path}: has several pages. Save each as a picture of its own.")
    size = {"width": min(image.width, _SHOWN)}
    return figure(
        f"image/{kind}", b64encode(content.getvalue()).decode(), size, {"caption": caption}
    )
