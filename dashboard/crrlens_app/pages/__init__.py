"""One folder a page. Every folder here is found, so a new page is a new folder and nothing else.

NAME/__init__.py   `PAGE`, its declaration
NAME/page.py       `render(context)`: its controls and layout
NAME/views/        functions from a `Context` to exhibits, which need no Streamlit
"""

from importlib import import_module
from pkgutil import iter_modules

from crrlens_app.menu import Group, Page

PAGES: tuple[Page, ...] = tuple(
    sorted(
        (import_module(f"{__name__}.{found.name}").PAGE for found in iter_modules(__path__) if found.ispkg),
        key=lambda page: (list(Group).index(page.group), page.order),
    )
)
