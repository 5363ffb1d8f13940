"""The chart: a pair of bars for each row, on a logarithmic scale, as SVG."""

from math import ceil, floor, log10

LEFT, WIDTH, ROW = 150, 520, 34
COLOURS = {"Zebra": "#9a9a9a", "dansru": "#a3192b"}


def chart(rows):
    """`rows` gives each name Zebra's and dansru's milliseconds."""
    times = [time for pair in rows.values() for time in pair]
    low, high = floor(log10(min(times))), ceil(log10(max(times)))
    bottom = 30 + ROW * len(rows)

    def x(time):
        return round(LEFT + WIDTH * (log10(time) - low) / (high - low))

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{LEFT + WIDTH + 70}" height="{bottom + 26}"'
        ' font-family="sans-serif" font-size="12"><rect width="100%" height="100%" fill="#fff"/>'
    ]
    for place, (name, colour) in enumerate(COLOURS.items()):
        parts.append(f'<text x="{LEFT + 60 * place}" y="18" fill="{colour}" font-weight="bold">{name}</text>')
    for tick in (10**power for power in range(low, high + 1)):
        parts.append(f'<path d="M{x(tick)} 26V{bottom}" stroke="#ddd"/>')
        parts.append(f'<text x="{x(tick)}" y="{bottom + 16}" text-anchor="middle">{tick:g} ms</text>')
    for place, (name, pair) in enumerate(rows.items()):
        top = 32 + ROW * place
        parts.append(f'<text x="{LEFT - 8}" y="{top + 17}" text-anchor="end">{name.replace("`", "")}</text>')
        for y, time, colour in zip((top, top + 13), pair, COLOURS.values(), strict=True):
            parts.append(f'<rect x="{LEFT}" y="{y}" width="{x(time) - LEFT}" height="12" fill="{colour}"/>')
            parts.append(f'<text x="{x(time) + 4}" y="{y + 10}" font-size="11">{time:.2f}</text>')
    return "\n".join([*parts, "</svg>\n"])
