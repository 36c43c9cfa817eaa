"""A hook of MkDocs: the manual as it lies in the repository, and a reference from docstrings."""

import importlib
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
PUBLIC = (
    "lshaped",
    "lshaped.io",
    "lshaped.analysis",
    "lshaped.report",
    "lshaped.batch",
    "recourse",
)
# Each keeps its path, so that the same links work on a repository's pages and on the site.
SHOWN = ("README.md", "CITATION.cff", "docs/**/*.*", "examples/*.*", "benchmarks/results.csv")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = [path.relative_to(ROOT).as_posix() for each in SHOWN for path in ROOT.glob(each)]
    pages = [File(path, str(ROOT), config.site_dir, config.use_directory_urls) for path in paths]
    for module in PUBLIC:
        pages.append(File.generated(config, f"api/{module}.md", content=_reference(module)))
    return Files(theme + pages)


def _reference(module: str) -> str:
    """Each name is described once, under the first module that offers it."""
    loaded = importlib.import_module(module)
    earlier = [importlib.import_module(other) for other in PUBLIC[: PUBLIC.index(module)]]
    taken = {id(getattr(other, name)) for other in earlier for name in other.__all__}
    names = [name for name in loaded.__all__ if id(getattr(loaded, name)) not in taken]
    return "\n\n".join([f"# {module}", loaded.__doc__ or "", *(f"::: {module}.{n}" for n in names)])
