"""The files that `crrlens report` reads and writes."""

from contextlib import suppress
from pathlib import Path

from crrlens.errors import CrrLensError


def check_outputs(files: list[Path], inputs: list[Path]) -> None:
    from crrlens_app.exports import check_suffix

    for file in files:
        check_suffix(file.suffix.lower())
        if not file.parent.is_dir():
            raise CrrLensError(f"There is no folder {file.parent}. Make it, or choose another --output.")
        if file.resolve() in [one.resolve() for one in inputs]:
            raise CrrLensError(f"{file} is one of the inputs, and would be lost. Choose another --output.")


def read_template(file: Path, outputs: list[Path]) -> bytes:
    from crrlens_app.exports import check_template

    if not any(one.suffix.lower() == ".pptx" for one in outputs):
        raise CrrLensError("A template is for slides. Give an --output that ends in .pptx.")
    content = read_whole(file, "template")
    check_template(content)
    return content


def read_whole(file: Path, noun: str) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise CrrLensError(f"The {noun} {file} cannot be read: {error.strerror}.") from error


def write_whole(file: Path, content: bytes) -> None:
    """All or nothing, so that a full disk does not cost an earlier briefing."""
    draft = file.with_name(f".{file.name}.part")
    try:
        draft.write_bytes(content)
        draft.replace(file)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise CrrLensError(
            f"{file} cannot be written: {error.strerror}. Is it open in another program?"
        ) from error
