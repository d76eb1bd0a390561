"""Places for substations that have no coordinates: each connected group as a small tree, the first at the top."""

from collections.abc import Sequence

Place = tuple[float, float]
COLUMNS = 6


def lay_out(links: Sequence[tuple[str, str]]) -> dict[str, Place]:
    """The column and row of each name. A link from a name to itself stands for a constraint at one place.

    Examples:
        >>> lay_out([("A", "B"), ("B", "C"), ("D", "D")])
        {'A': (0, 0), 'B': (1, 0), 'C': (2, 0), 'D': (3, 0)}
    """
    neighbours: dict[str, list[str]] = {}
    for start, end in links:
        neighbours.setdefault(start, []).append(end)
        neighbours.setdefault(end, []).append(start)
    places: dict[str, Place] = {}
    taken: set[tuple[int, int]] = set()
    for name in neighbours:
        if name in places:
            continue
        # Starting from the far end of the group lays its longest chain out in one row.
        from_name = _tree(name, neighbours)
        is_end = len(set(neighbours[name]) - {name}) <= 1
        tree = from_name if is_end else _tree(max(from_name, key=lambda one: from_name[one][0]), neighbours)
        depth, height = (max(place[n] for place in tree.values()) + 1 for n in (0, 1))
        width = min(depth, COLUMNS)
        squeeze = 1 if depth == width else (width - 1) / (depth - 1)
        left, top = _first_room(taken, width, height)
        places |= {one: (left + x * squeeze, top + y) for one, (x, y) in tree.items()}
    return places


def _tree(root: str, neighbours: dict[str, list[str]]) -> dict[str, tuple[int, int]]:
    """Depth runs across. A first branch goes straight on, and each further one takes a new row."""
    places, last_row = {root: (0, 0)}, 0

    def grow(name: str) -> None:
        nonlocal last_row
        depth, row = places[name]
        branches = [one for one in dict.fromkeys(neighbours[name]) if one not in places]
        places.update(dict.fromkeys(branches, (0, 0)))
        for n, branch in enumerate(branches):
            if n:
                row = last_row = last_row + 1
            places[branch] = depth + 1, row
            grow(branch)

    grow(root)
    return places


def _first_room(taken: set[tuple[int, int]], width: int, height: int) -> tuple[int, int]:
    top = 0
    while True:
        for left in range(COLUMNS - width + 1):
            cells = {(left + x, top + y) for x in range(width) for y in range(height)}
            if not cells & taken:
                taken |= cells
                return left, top
        top += 1
