"""The dashboard keeps its results in the engine's cache."""

from crrlens.cache import Memo

__all__ = ["Memo"]
