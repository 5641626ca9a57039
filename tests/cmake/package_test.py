import re
import shutil

import orrery
from helpers.outside import BUILD, SOURCE, Workshop, same_results
from helpers.schemas import Schema

# examples/extension as it was first released, with a checkpoint that it wrote then.
FIRST_EXAMPLE = SOURCE / "tests/fixtures/extension-0.1"


def use_the_study_tools(shop, prefix):
    shop("sweep", "--scenario", prefix / "share/orrery/examples/graph.yml", "--vary", "backend=analytical,congestion",
         "--launcher", "mpirun -np 2")
    shop("report", "sweep")
    results = "sweep/" + shop.rows()[1]["results"]
    shop("timeline", results)
    assert "The fabric" in (shop / "report.html").read_text() and "forward 0" in (shop / "timeline.json").read_text()
    done = shop.shell("/usr/bin/python3", "-c", f"import orrery; print(orrery.__file__, orrery.load('{results}').jobs)",
                      env={"PYTHONPATH": str(prefix / "lib/python3/dist-packages")})
    assert done.stdout.startswith(str(prefix)) and "traced" in done.stdout


def find_the_generated_files(shop, prefix, zsh_folder):
    for path, command in {"orrery/orrery.schema.json": "schema", "man/man1/orrery.1": "man",
                          "bash-completion/completions/orrery": "completion bash",
                          f"zsh/{zsh_folder}/_orrery": "completion zsh",
                          "fish/vendor_completions.d/orrery.fish": "completion fish"}.items():
        assert (prefix / "share" / path).read_text() == shop(*command.split()).stdout


def test_the_schema_the_man_page_and_the_completions_are_installed(shop, installed):
    find_the_generated_files(shop, installed, "site-functions")


def test_the_installed_program_runs_its_examples_and_tools(tmp_path, installed):
    shop = Workshop(tmp_path, tmp_path / "link")
    shop.program.symlink_to(installed / "bin/orrery")
    examples = sorted((installed / "share/orrery/examples").glob("*.yml"))
    assert len(examples) == len(list((SOURCE / "examples").glob("*.yml")))
    for example in examples:
        assert "Simulated time" in shop("run", "--scenario", example).stdout
    use_the_study_tools(shop, installed)


def test_astra_sims_programs_are_installed_off_the_path(shop, installed):
    inputs = installed / "share/orrery/examples/astra-sim"
    assert [path.name for path in (installed / "bin").iterdir()] == ["orrery"]
    links = list((installed / "libexec/orrery").iterdir())
    assert len(links) == 3
    for shop.program in links:
        assert "[workload] [info] sys[7] finished" in shop(
            f"--workload-configuration={inputs}/traces/training", f"--system-configuration={inputs}/system.json",
            f"--network-configuration={inputs}/network.yml", f"--comm-group-configuration={inputs}/groups.json",
            ranks=2).stdout


def test_nothing_installed_refers_to_the_checkout(installed):
    for path in installed.rglob("*"):
        assert path.resolve().is_relative_to(installed.resolve())
        if path.suffix in (".cmake", ".py", ".h"):
            assert str(SOURCE) not in path.read_text() and str(BUILD) not in path.read_text(), path


def test_local_installs_are_on_pythons_path(shop):
    shop.shell("cmake", "--install", BUILD, "--prefix", "/usr/local", env={"DESTDIR": str(shop.folder)})
    (pointer,) = shop.folder.rglob("orrery.pth")
    assert "/" + str(pointer.parent.relative_to(shop.folder)) in shop.shell(
        "/usr/bin/python3", "-c", "import site; print(site.getsitepackages())").stdout
    assert (pointer.parent / pointer.read_text().strip() / "orrery/results.py").exists()


def test_the_debian_package_names_what_it_needs_and_works(shop):
    shop.shell("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", shop.folder)
    (package,) = shop.folder.glob("orrery_*.deb")
    depends, recommends = (set(re.findall(r"(?:^|, |\| )([a-z0-9.+-]+)",
                                          shop.shell("dpkg-deb", "-f", package, field).stdout))
                           for field in ("Depends", "Recommends"))
    assert depends >= {"openmpi-bin", "python3-h5py", "python3-matplotlib", "python3-pandas"}
    least_versions = re.findall(r'"(h5py|matplotlib)>=([\d.]+)"', (SOURCE / "pyproject.toml").read_text())
    assert dict(least_versions)["h5py"] == "3.5", "the first with the argument 'locking'"
    for name, version in least_versions:
        assert f"python3-{name} (>= {version})" in shop.shell("dpkg-deb", "-f", package, "Depends").stdout
    assert not any(name.endswith("-dev") for name in depends) and "libopenmpi-dev" in recommends
    shop.shell("dpkg-deb", "-x", package, "root")
    shop.program = shop / "root/usr/bin/orrery"
    for library in re.findall(r"NEEDED +(\S+)", shop.shell("objdump", "-p", shop.program).stdout):
        owners = {line.split(":")[0] for line in shop.shell("dpkg-query", "-S", f"*/{library}").stdout.splitlines()}
        assert owners & depends, library
    find_the_generated_files(shop, shop / "root/usr", "vendor-completions")
    use_the_study_tools(shop, shop / "root/usr")


def build_project(source, folder, installed):
    shutil.copytree(source, folder / "project")
    shop = Workshop(folder, folder / "made/circuits")
    shop.shell("cmake", "-S", "project", "-B", "made", f"-DCMAKE_PREFIX_PATH={installed}")
    shop.shell("cmake", "--build", "made")
    return shop


def use_the_circuits(shop):
    for ranks in (1, 2, 3):
        shop("run", "--scenario=project/circuits.yml", f"--output={ranks}.h5", ranks=ranks)
    one, two, three = (orrery.load(shop / f"{ranks}.h5") for ranks in (1, 2, 3))
    assert same_results(one, two) and same_results(one, three)
    assert three.run["lookahead_ns"] == 1000 and three.ranks.events_sent.min() > 0
    # Four rounds of a retune and 1 MB; two stay under a leaf, and two cross a spine.
    assert set(one.npus.finish_ns) == {4 * (10_000 + 20_000) + 2 * 2000 + 2 * 4000 + 5 * 10}
    assert set(one.circuits.retunes) == {4}

    shop("run", "--scenario=project/circuits.yml", "--until=50us", "--checkpoint=state", ranks=2)
    shop("resume", "state", ranks=3)
    assert same_results(one, orrery.load(shop / "results.h5"))
    shop("sweep", "--scenario=project/circuits.yml", "--vary=network.circuit.retune=10us,0")
    assert [int(row["finish_ns"]) for row in shop.rows()] == [132_050, 92_050]
    shop("report", "sweep")
    assert "circuit backend" in (shop / "report.html").read_text()


def test_a_project_outside_the_tree_adds_one_thing_of_each_kind(tmp_path, installed):
    shop = build_project(installed / "share/orrery/examples/extension", tmp_path, installed)
    use_the_circuits(shop)

    assert "16 NPUs on a hypercube" in shop("run", "--scenario=project/stencil.yml", "--output=whole.h5").stdout
    whole = orrery.load(shop / "whole.h5")
    assert set(whole.npus.bytes_received) == {3 * 4 * 1_000_000}
    shop("run", "--scenario=project/stencil.yml", "--until=150us", "--checkpoint=state", ranks=3)
    shop("resume", "state", ranks=2)
    assert same_results(whole, orrery.load(shop / "results.h5"))
    shop("report", "whole.h5")
    assert "hypercube" in (shop / "report.html").read_text()
    for key in ("topology.hypercube", "`fixed-window.packets`", "`halo.width`", "`circuit.retune`"):
        assert key in shop("keys").stdout
    schema = Schema(shop("schema").stdout)
    for name, key in (("circuits", "retune"), ("stencil", "width"), ("stencil", "packets"), ("stencil", "dimensions")):
        text = (shop / f"project/{name}.yml").read_text()
        schema.accepts(text)
        assert all(schema.faults(text.replace(f"{key}:", f"{key}s:")))


def test_the_example_of_the_first_release_still_builds_and_resumes(tmp_path, installed):
    shop = build_project(FIRST_EXAMPLE, tmp_path, installed)
    use_the_circuits(shop)
    shop("resume", "project/circuits.checkpoint", "--output=resumed.h5", ranks=2)
    unbroken, resumed = orrery.load(shop / "1.h5"), orrery.load(shop / "resumed.h5")
    # That release's checkpoints do not say by which algorithm a finished collective ran.
    for table in ("collectives", "algorithms"):
        assert list(resumed[table].pop("algorithm")) == ["not recorded"]
        del unbroken[table]["algorithm"]
    # Nor do they hold what these are made from.
    del unbroken.tables["critical_path"], unbroken.tables["traffic"]
    assert same_results(unbroken, resumed)


def test_every_header_of_the_first_release_keeps_its_path(shop, installed):
    headers = (FIRST_EXAMPLE / "public-headers.txt").read_text().split()
    shop.write("all.cpp", "".join(f'#include "{name}"\n#include <orrery/{name}>\n' for name in headers) +
               "auto* const duration = &orrery::read_duration;\nauto* const run = &orrery::simulate;\n")
    shop.shell("c++", "-std=c++20", "-fsyntax-only", f"-I{installed}/include", f"-I{installed}/include/orrery",
               "all.cpp")
