"""Writes Chakra traces."""
from pathlib import Path

COMPUTE, SEND, RECEIVE, COLLECTIVE = 4, 5, 6, 7
ALL_REDUCE, ALL_TO_ALL = 0, 6


def encode_number(number: int) -> bytes:
    septets = [number >> shift & 127 for shift in range(0, max(number.bit_length(), 1), 7)]
    return bytes([septet | 128 for septet in septets[:-1]] + septets[-1:])


def sized(data: bytes) -> bytes:
    return encode_number(len(data)) + data


def message(fields: list[tuple[int, int | bytes]]) -> bytes:
    return b"".join(encode_number(8 * key) + encode_number(value) if isinstance(value, int)
                    else encode_number(8 * key + 2) + sized(value) for key, value in fields)


def node(number: int, kind: int, after: int | None = None, micros: int = 0, name: str = "",
         **attributes: int) -> bytes:
    fields: list[tuple[int, int | bytes]] = [(1, number), (2, name.encode()), (3, kind), (7, micros)]
    fields += [] if after is None else [(5, after)]
    for key, value in attributes.items():
        # Ranks and tags are 32-bit attributes.
        field = 7 if key in ("comm_src", "comm_dst", "comm_tag") else 9
        fields.append((10, message([(1, key.encode()), (field, value)])))
    return sized(message(fields))


def write(path: Path, nodes: list[bytes]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(sized(message([(1, b"0.0.4")])) + b"".join(nodes))
