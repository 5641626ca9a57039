"""The names and colours of the parts of a step, by their keys in the results."""

from ..palette import WAITING, colour

_PARTS = (("compute", "Compute", colour(0), "The NPU's own work"),
          ("tensor", "Tensor parallelism", colour(1), "Communication between the GPUs that share a layer"),
          ("context", "Context parallelism", colour(7), "Communication between the GPUs that share a sequence"),
          ("expert", "Expert parallelism", colour(3), "Sending tokens to their experts and back"),
          ("pipeline", "Pipeline parallelism", colour(4), "Sending from one stage to the next"),
          ("data", "Data parallelism", colour(2), "Exchanging gradients and weights between copies of the model"),
          ("communication", "Communication", colour(5), "Waiting for collectives and messages"),
          ("delays", "Delays", "#e3dcc8", "Pauses that the workload itself asks for"),
          ("stragglers", "Stragglers", colour(6), "Waiting for NPUs that take longer than the rest"),
          ("bubble", "Pipeline bubble", WAITING, "Stages waiting for each other, as the pipeline fills and drains"))

NAMES = {key: name for key, name, _, _ in _PARTS}
MEANINGS = {key: meaning for key, _, _, meaning in _PARTS}
#: By name.
COLOURS = {name: shade for _, name, shade, _ in _PARTS}
