"""File layouts, declared as data. A new outside layout is one entry in `published.py`."""

from crrlens.readers.layouts.own import OWN_LAYOUTS
from crrlens.readers.layouts.published import PRICES_BY_COMPONENT, PUBLISHED_LAYOUTS

LAYOUTS = (*OWN_LAYOUTS.values(), *PUBLISHED_LAYOUTS, PRICES_BY_COMPONENT)
