"""Fills the Jinja templates, with the user's own folder searched first.

Jinja's default delimiters eat the braces of LaTeX, so ours are << >>, <% %> and <# #>.
"""

from functools import cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symagg.errors import SymaggError, unknown

if TYPE_CHECKING:
    import jinja2

_PACKAGE = Path(__file__).parent
# A wheel has the templates inside the package, a checkout beside it.
_SHIPPED = (_PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent) / "templates"


def fill(
    template: str, variables: dict[str, Any], folder: str | PathLike[str] | None = None
) -> str:
    if folder is None:
        return _shipped_environment().get_template(template).render(variables)
    if not isinstance(folder, str | PathLike):
        raise SymaggError(f"templates must be the name of a folder, not {folder!r}")
    environment = _environment(*_search_path(Path(folder), Path(template).parent))
    try:
        return environment.get_template(template).render(variables)
    except SymaggError:
        raise
    except Exception as error:  # a user's template can raise anything
        raise SymaggError(f"{_place(error, Path(folder))}: {error}") from None


def _search_path(folder: Path, kind: Path) -> list[Path]:
    if not folder.is_dir():
        raise SymaggError(f"{folder}: no such folder of templates")
    shipped = [path.relative_to(_SHIPPED).as_posix() for path in _SHIPPED.glob("*/*.j2")]
    own = [path.relative_to(folder).as_posix() for path in sorted(folder.rglob("*.j2"))]
    if not set(own) & set(shipped):
        cause = unknown("template", own[0], shipped) if own else f"it has no {kind}/*.j2 file"
        raise SymaggError(f"{folder}: replaces no template: {cause}")
    return [folder, _SHIPPED]


def _place(error: Exception, folder: Path) -> str:
    """Jinja rewrites tracebacks to point into the template."""
    place, frame = str(folder), error.__traceback__
    while frame:
        if (file := frame.tb_frame.f_code.co_filename).endswith(".j2"):
            place = f"{file}, line {frame.tb_lineno}"
        frame = frame.tb_next
    return place


@cache
def _shipped_environment() -> "jinja2.Environment":
    return _environment(_SHIPPED)


def _environment(*folders: Path) -> "jinja2.Environment":
    import jinja2
    from jinja2.sandbox import SandboxedEnvironment

    return SandboxedEnvironment(
        loader=jinja2.FileSystemLoader(folders, encoding="utf-8-sig"),
        undefined=jinja2.StrictUndefined,
        variable_start_string="<<",
        variable_end_string=">>",
        block_start_string="<%",
        block_end_string="%>",
        comment_start_string="<#",
        comment_end_string="#>",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
