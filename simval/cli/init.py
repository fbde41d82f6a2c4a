"""simval init"""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from simval.cli.consoles import console
from simval.errors import ModelError


def init(
    path: Annotated[Path, typer.Argument(metavar="[FILE]", help="The file to write.")] = Path(
        "model.toml"
    ),
) -> None:
    """Write a commented model file to start from."""
    text = files("simval.cli").joinpath("starter.toml").read_bytes()
    try:
        if path.is_dir():
            path = path / "model.toml"
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(text)
    except OSError as error:
        if isinstance(error, FileExistsError) and path.parent.is_dir():
            raise ModelError(
                f"{path}: exists, and is left as it is; give another name: simval init other.toml"
            ) from None
        raise ModelError(
            f"{path}: cannot be written ({error.strerror}); check the folder and permissions"
        ) from None
    name = f'"{path}"' if " " in str(path) else path
    console().print(f"Wrote {path}. Edit it, or try it now: simval run {name}", soft_wrap=True)
