"""Numbers and users' text, for a person to read."""

import re

UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Escapes what could steer a terminal, or reorder the text around it."""
    return UNPRINTABLE.sub(lambda match: ascii(match.group())[1:-1], text)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[:most // 2] + "…" + text[-((most - 1) // 2):]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def three_digits(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 999.5 else f"{number:.3g}"


def unit_for(size: float, units: tuple[str, ...]) -> tuple[float, str]:
    """Of units that lie a thousand apart, the one that suits `size`, and its worth in the first."""
    power = 0
    while power + 1 < len(units) and abs(size) >= 999.5 * 1000 ** power:
        power += 1
    return 1000.0 ** power, units[power]


def time_unit(ns: float) -> tuple[float, str]:
    return unit_for(ns, ("ns", "µs", "ms", "s"))


def duration(ns: float) -> str:
    worth, unit = time_unit(ns)
    return f"{three_digits(ns / worth)} {unit}"


def size(count: float) -> str:
    worth, unit = unit_for(count, ("B", "KB", "MB", "GB", "TB", "PB"))
    return f"{three_digits(count / worth)} {unit}"


def memory_size(count: float) -> str:
    """In GiB, as the program's summary has it, and in which an "80 GB" GPU holds 80."""
    return f"{three_digits(count / 2 ** 30)} GiB"


def amount(number: float) -> str:
    worth, unit = unit_for(number, ("", " thousand", " million", " billion", " trillion"))
    return three_digits(number / worth) + unit


def power(watts: float) -> str:
    worth, unit = unit_for(watts, ("W", "kW", "MW", "GW"))
    return f"{three_digits(watts / worth)} {unit}"


def bit_rate(gigabytes_per_second: float) -> str:
    worth, unit = unit_for(8 * gigabytes_per_second, ("Gb/s", "Tb/s", "Pb/s"))
    return f"{three_digits(8 * gigabytes_per_second / worth)} {unit}"


def percent(share: float) -> str:
    return f"{three_digits(round(100 * share, 3) + 0.0)}%"


def rough_percent(share: float) -> str:
    """To a tenth, as the summary gives the parts of a step."""
    return "under 0.1%" if 0 < share < 0.0005 else percent(round(share, 3))


def excess(share: float) -> str:
    return ("+" if round(100 * share, 3) > 0 else "") + percent(share)


def labelled(label: str, text: str) -> str:
    """A line of a summary, as the program prints them."""
    return f"{label:<16}{printable(text)}"
