#!/usr/bin/python3
"""Writes traces/: a step of four layers, tensor-parallel in each server and data-parallel over all NPUs."""
from pathlib import Path

NPUS, SERVER, LAYERS = 8, 4, 4
COMPUTE, COLLECTIVE, ALL_REDUCE = 4, 7, 0


def varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def field(number: int, value: int | str | bytes) -> bytes:
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    data = value.encode() if isinstance(value, str) else value
    return varint(number << 3 | 2) + varint(len(data)) + data


def trace(npu: int) -> bytes:
    records = [field(1, "0.0.4")]

    def add(name: str, kind: int, after: int, micros: int = 0, **attributes: int | str) -> int:
        record = field(1, len(records)) + field(2, name) + field(3, kind) + field(7, micros)
        record += field(5, after) if after else b""
        for key, value in attributes.items():
            record += field(10, field(1, key) + field(9 if isinstance(value, int) else 29, value))
        records.append(record)
        return len(records) - 1

    latest = 0
    for layer in range(LAYERS):
        latest = add(f"forward {layer}", COMPUTE, latest, 400 + 5 * npu)
        latest = add(f"activations {layer}", COLLECTIVE, latest, comm_type=ALL_REDUCE, comm_size=16 << 20,
                     pg_name=str(npu // SERVER + 1))
    for layer in reversed(range(LAYERS)):
        latest = add(f"backward {layer}", COMPUTE, latest, 800 + 10 * npu)
        add(f"gradients {layer}", COLLECTIVE, latest, comm_type=ALL_REDUCE, comm_size=128 << 20)
    return b"".join(varint(len(record)) + record for record in records)


def main() -> None:
    folder = Path(__file__).parent / "traces"
    folder.mkdir(exist_ok=True)
    for npu in range(NPUS):
        (folder / f"training.{npu}.et").write_bytes(trace(npu))


if __name__ == "__main__":
    main()
