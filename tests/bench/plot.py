"""Size against speed, as an SVG picture of two panels."""

import math
from pathlib import Path

WIDTH, HEIGHT, LEFT, TOP = 400, 300, 55, 30
Points = dict[str, tuple[float, float, float]]


def label(x: float, y: float, text: str, style: str = 'text-anchor="middle"') -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{text}</text>'


def panel(points: Points, column: int, title: str) -> list[str]:
    left = LEFT + (column - 1) * (WIDTH + LEFT)
    sizes, speeds = [p[0] for p in points.values()], [p[column] for p in points.values()]
    slow, fast = math.log(min(speeds) / 1.5), math.log(max(speeds) * 2.5)
    small, large = min(sizes) * 0.96, max(sizes) * 1.03

    def x_of(speed: float) -> float:
        return left + WIDTH * (math.log(speed) - slow) / (fast - slow)

    def y_of(size: float) -> float:
        return TOP + HEIGHT * (large - size) / (large - small)

    parts = [f'<rect x="{left}" y="{TOP}" width="{WIDTH}" height="{HEIGHT}" fill="none" stroke="#999"/>',
             label(left + WIDTH / 2, TOP + HEIGHT + 36, f"{title}, MB/s"), label(left, TOP - 8, "size, MB")]
    parts += [label(x_of(tick), TOP + HEIGHT + 16, str(tick))
              for tick in (1, 3, 10, 30, 100, 300, 1000) if slow < math.log(tick) < fast]
    step = max(1, round((large - small) / 5))
    parts += [label(left - 14, y_of(tick) + 4, str(tick)) for tick in range(math.ceil(small), int(large) + 1, step)]
    levels = [p for name, p in points.items() if name.startswith("bwz") and ":" not in name]
    line = " ".join(f"{x_of(p[column]):.0f},{y_of(p[0]):.0f}" for p in levels)
    parts.append(f'<polyline points="{line}" fill="none" stroke="#06c"/>')
    for name, point in points.items():
        colour = 'fill="#06c"' if name.startswith("bwz") else 'fill="#555"'
        x, y = x_of(point[column]), y_of(point[0])
        parts.append(f'<circle cx="{x:.0f}" cy="{y:.0f}" r="3.5" {colour}/>')
        if name == "bwz -9":
            parts.append(label(x, y - 9, name, f'{colour} text-anchor="middle"'))
        elif name not in ("bwz -3", "bwz -5", "bwz -8"):
            parts.append(label(x + 7, y + 4, name, colour))
    return parts


def write_plot(path: Path, points: Points) -> None:
    size = f'width="{2 * (WIDTH + LEFT) + 20}" height="{HEIGHT + TOP + 50}"'
    path.write_text("\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">',
        f'<rect {size} fill="white"/>', *panel(points, 1, "compression"),
        *panel(points, 2, "decompression"), "</svg>\n"]))
