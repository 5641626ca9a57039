import shutil

from helpers.outside import SOURCE, scenario


def test_each_tool_is_listed_and_has_help(shop):
    listed = shop("--help").stdout
    for tool in ("sweep", "report", "timeline"):
        assert tool in listed and f"usage: orrery {tool}" in shop(tool, "--help").stdout
    assert "nearest is report" in shop.refusal("reprot")


def test_modules_in_the_working_directory_are_not_imported(shop):
    for name in ("orrery", "pandas", "json"):
        shop.write(f"{name}.py", "raise SystemExit(77)")
    shop.simulate(scenario())
    assert "1 run" in shop("report", "results.h5").stdout


def test_what_is_missing_is_named(shop):
    assert "ORRERY_PYTHON" in shop.refusal("report", code=1, env={"ORRERY_PYTHON": str(shop / "absent")})
    shop.shell("/usr/bin/python3", "-m", "venv", "--without-pip", "bare")
    assert "lacks h5py" in shop.refusal("report", code=1, env={"ORRERY_PYTHON": str(shop / "bare/bin/python3")})
    shop.program = shutil.copy(shop.program, shop / "bare/bin")
    assert "lacks the study tools" in shop.refusal("report", code=1)


def test_the_python_package_has_the_programs_version(shop):
    assert f'version = "{shop("--version").stdout.split()[1]}"' in (SOURCE / "pyproject.toml").read_text()
