import json
import re
import textwrap

import jsonschema
import pytest

from helpers.outside import BUILD, EXAMPLES, SOURCE, Workshop
from helpers.schemas import Schema

# These are ASTRA-sim's network file and the scenarios of another program.
NOT_OURS = (EXAMPLES / "astra-sim", EXAMPLES / "extension")
SCENARIOS = [path for folder in (EXAMPLES, SOURCE / "bench") for path in sorted(folder.rglob("*.yml"))
             if path.parent not in NOT_OURS]
FABRIC = "type: leaf-spine, leaves: 2, npus-per-leaf: 4, bandwidth: 1GB/s, latency: 1us"
MACHINE = "machine: {preset: dgx-h100, gpus: 16}\n"
JOBS = "jobs: [{phases: [{compute: 1us}]}]\n"


def fabric(topology="", network="", rest=JOBS):
    return f"network: {{topology: {{{FABRIC}, {topology}}}, {network}}}\n{rest}".replace(", }", "}")


def job(keys):
    return f"{MACHINE}jobs: [{{{keys}}}]\n"


def training(keys):
    return job(f"training: {{sequence: 1024, global-batch: 16, {keys}}}")


def serving(keys):
    return job(f"serving: {{model: llama3-8b, requests: {{clients: 1, input: 9, output: {{mean: 9}}}}, {keys}}}")


@pytest.fixture(scope="module")
def schema(tmp_path_factory):
    return Schema(Workshop(tmp_path_factory.mktemp("schema"), BUILD / "orrery")("schema").stdout)


def properties(schema):
    return [(name, key) for definition in schema.content["definitions"].values()
            for name, key in definition.get("properties", {}).items() if "description" in key]


def test_it_is_a_schema_of_draft_7(schema):
    jsonschema.Draft7Validator.check_schema(schema.content)
    for pointer in set(re.findall(r'"\$ref": "([^"]*)"', json.dumps(schema.content))):
        schema.validator.resolver.resolve(pointer)


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: str(path.relative_to(SOURCE)))
def test_every_example_is_valid(schema, path):
    schema.accepts(path.read_text())


def test_the_manuals_scenarios_are_valid(schema):
    pages = [SOURCE / "README.md", *(SOURCE / "docs").glob("*.md")]
    blocks = [text for page in pages for text in re.findall(r"(?<!-->\n)```yaml\n(.*?)```", page.read_text(), re.S)]
    assert len(blocks) > 10
    for text in blocks:
        first_key = re.search(r"^[\w-]+", text, re.MULTILINE)[0]
        if first_key not in ("seed", "machine", "network", "system", "jobs", "bill"):
            text = ("network" if first_key == "faults" else "system") + ":\n" + textwrap.indent(text, "  ")
        schema.accepts(text + ("" if "topology:" in text or "machine:" in text else MACHINE) +
                       ("" if "jobs:" in text else JOBS))


def test_it_has_every_key_of_the_tables(schema, shop):
    described = {(name, key["description"].rsplit("Default: ")[-1]) for name, key in properties(schema)}
    sections = dict(re.findall(r"^## (.*)\n\n((?:\|.*\n)+)", shop("keys").stdout, re.MULTILINE))
    # These are other files than scenarios.
    del sections["network-file"], sections["across-servers"]
    rows = [row for table in sections.values()
            for row in re.findall(r"^\| `([^<`]*)` \| .* \| (.*) \| .* \|$", table, re.M)]
    assert len(rows) > 400
    assert {(name.split(".")[-1], re.sub(r"\[(.*?)\]\(.*?\)", r"\1", default)) for name, default in rows} <= described


def test_it_understands_the_wording_of_the_tables(schema):
    unchecked = {name for name, key in properties(schema) if not key.keys() & {"type", "anyOf", "allOf", "if", "not"}}
    assert unchecked == {"link", "peak-perf", "stage-layers"}, "teach cli/schema/value_forms.cpp the new wording"
    open_maps = {name for name, key in properties(schema) if '["object", "null"]' in json.dumps(key)}
    assert open_maps == {"groups"}, "join the new map to its table in cli/schema/scenario_keys.cpp"


def test_defaults_are_valid_and_presets_are_offered(schema):
    defaults = [key for name, key in properties(schema) if "default" in key]
    assert len(defaults) > 100
    for key in defaults:
        assert schema.validator.evolve(schema=key).is_valid(key["default"]), key
    offers = {(name, word) for name, key in properties(schema) for form in key.get("anyOf", [])
              for word in form.get("enum", [])}
    assert offers >= {("model", "llama3-70b"), ("gpu", "h100"), ("preset", "gb200-nvl72"), ("backend", "flow"),
                      ("type", "torus"), ("like", "b200"), ("all-reduce-implementation", "ring")}


@pytest.mark.parametrize("text", [
    fabric("Links_Per_NPU: '2', oversubscription: 3:1, reduces: yes", "backend: FLOW, levels: 8"),
    fabric().replace("type: leaf-spine", "Type: Leaf_Spine").replace("npus-per-leaf", "npus_per_leaf"),
    fabric().replace("1GB/s", "400GbE").replace("1us", "1.5 \u00b5s"),
    fabric(network="faults: {link: [leaf 0, spine 0], speed: 1/2, at: 0}, packet: {ecn: off, buffer: unlimited}"),
    fabric(network="faults: null", rest=JOBS + "system:\n"),
    fabric(rest="jobs:\n- &first {name: a, npus: 4, phases: {collective: All_Reduce, size: 1e6}}\n"
                "- {<<: *first, name: 2}"),
    MACHINE + JOBS + "network: {topology: {bandwidth: 200Gb/s, scale-up: {latency: 1us}}}\nbill: {radix: null}",
    MACHINE + JOBS + "network: {topology: {type: fat-tree}}\n"
                     "system: {algorithm: null, all-reduce-implementation: ring}",
    MACHINE + JOBS + "network: {topology: {sites: {count: 1}}}",
    MACHINE.replace("machine", "Machine") + JOBS.replace("phases", "Phases"),
    training("model: {like: llama3-8b, layers: 2}, gpu: {like: h200}, recompute: off, "
             "overlap: {data: 50%, tensor: on}"),
    serving("prefill: {replicas: 1, max_tokens: 4096}, decode: {}"),
])
def test_what_the_reader_lets_pass_is_valid(schema, shop, text):
    shop("check", "--scenario", shop.write("study.yml", text))
    schema.accepts(text)


@pytest.mark.parametrize("text, complaint", [
    (MACHINE + JOBS + "netwrok: {}", "'netwrok' does not match"),
    (JOBS, "'network' is a required"),
    (MACHINE, "'jobs' is a required"),
    (JOBS + "machine: {preset: dgx-h10, gpus: 8}", "machine.preset: "),
    (JOBS + "machine: {preset: dgx-h100}", "machine: "),
    (MACHINE + JOBS + "network: {topology: {bandwith: 1GB/s}}", "'bandwith' does not match"),
    (MACHINE + JOBS + "network: {topology: {type: torus, spines: 2}}", "'spines' does not match"),
    (MACHINE + JOBS + "bill: {prices: {swich: 1}}", "'swich' does not match"),
    (fabric("sizes: [2, 4]"), "'sizes' does not match"),
    (fabric().replace("leaves: 2, ", ""), "'leaves' is a required"),
    (fabric().replace("type: leaf-spine, ", ""), "network.topology: "),
    (fabric().replace("leaf-spine", "leaf-spin"), "network.topology.type: "),
    (fabric().replace("1GB/s", "400"), "network.topology.bandwidth: "),
    (fabric().replace("1GB/s", "50GB"), "network.topology.bandwidth: "),
    (fabric().replace("1us", "500"), "network.topology.latency: "),
    (fabric().replace("1us", ""), "network.topology.latency: "),
    (fabric("planes: 65"), "greater than the maximum of 64"),
    (fabric("Planes: 1.5"), "network.topology.Planes: "),
    (fabric("reduces: maybe"), "network.topology.reduces: "),
    (fabric(network="backend: flwo"), "network.backend: "),
    (fabric(network="routing: valiant"), "network.routing: "),
    (fabric(network="packet: {transport: uet, uet: {credits: 1KB}}"), "'credits' does not match"),
    (fabric(rest=JOBS + "system: {all-reduce-implemention: ring}"), "'all-reduce-implemention' does not match"),
    (job("name: idle"), "jobs.0: "),
    (job("phases: [{compute: 1us}], data-parallel: {forward: 1ms, gradients: 1MB}"), "'phases' does not match"),
    (job("phases: [{collective: all-reduce, size: 1M}]"), "jobs.0.phases.0.size: "),
    (job("phases: [{compute: 1us}], jitter: 5"), "jobs.0.jitter: "),
    (job("training: {model: llama3-8b, sequence: 1024}"), "'global-batch' is a required"),
    (training("model: llama3-8b, tensor-paralel: 2"), "'tensor-paralel' does not match"),
    (training("model: llama3-8b, gpu: h101"), "jobs.0.training.gpu: "),
    (training("model: llama3-8b, overlap: {dta: on}"), "jobs.0.training.overlap: "),
    (serving("prefill: {replica: 1}, decode: {}"), "'replica' does not match"),
    ((EXAMPLES / "ai-factory.yml").read_text().replace("  params:", "  parameters:"), "'params' is a required"),
])
def test_what_the_reader_refuses_is_flagged(schema, shop, text, complaint):
    shop.refusal("check", "--scenario", shop.write("study.yml", text))
    for faults in schema.faults(text):
        assert complaint in "\n".join(faults)
