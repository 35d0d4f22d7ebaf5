"""What pip and rosdep are told is all that the product needs."""

import ast
import os
import shutil
import subprocess
import sys
import zipfile
from configparser import ConfigParser
from xml.etree import ElementTree

import pytest
from stories import ROOT

MANIFEST = ElementTree.parse(ROOT / "package.xml").getroot()
NEW = "traffic_gdl/report/new_folder/of_a.new-kind"


def python(script, folder, **variables):
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def tracked():
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        pytest.skip("only a clone knows which files belong to the project")
    names = subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines()
    return [name for name in names if (ROOT / name).exists()]


@pytest.fixture(scope="module")
def built(tracked, tmp_path_factory):
    """A folder with the source archive unpacked as source/, and the wheel that was built from that."""
    pytest.importorskip("setuptools", minversion="70.1")
    folder = tmp_path_factory.mktemp("built")
    for name in (*tracked, NEW):
        (copy := folder / "clone" / name).parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(b"" if name == NEW else (ROOT / name).read_bytes())
    python("from setuptools.build_meta import build_sdist; build_sdist('..')", folder / "clone")
    subprocess.run(["tar", "xf", next(folder.glob("*.tar.gz"))], cwd=folder, check=True)
    source = next(folder.glob("traffic_gdl-*/setup.py")).parent.rename(folder / "source")
    (stale := source / "build/lib/traffic_gdl/share/msg/Deleted.msg").parent.mkdir(parents=True)
    stale.touch()
    python("from setuptools.build_meta import build_wheel; build_wheel('..')", source)
    return folder


def test_the_source_archive_serves_as_a_clone(built, tracked):
    assert [name for name in tracked if not name.startswith(".") and not (built / "source" / name).exists()] == []


def test_the_wheel_holds_the_package_and_what_it_reads_and_nothing_else(built, tracked):
    shared = ("config/", "msg/", "CMakeLists.txt", "package.xml")
    wanted = {name for name in (*tracked, NEW) if name.startswith("traffic_gdl/")}
    wanted |= {f"traffic_gdl/share/{name}" for name in tracked if name.startswith(shared)}
    with zipfile.ZipFile(next(built.glob("*-py3-none-any.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == wanted
    assert "traffic_gdl/py.typed" in wanted


def test_the_wheel_works_in_any_folder_and_names_itself_for_an_extra(built, tmp_path):
    shutil.unpack_archive(next(built.glob("*.whl")), site := tmp_path.resolve() / "site ü", "zip")
    script = """
import traffic_gdl, traffic_gdl.extras
scenario = traffic_gdl.load_scenario("lights")
print(scenario.path, traffic_gdl.plan(scenario).ok, traffic_gdl.extras.how_to_install("sumo"))
"""
    shipped = site / "traffic_gdl/share/config/scenarios/lights.yaml"
    assert python(script, tmp_path, PYTHONPATH=str(site)) == f'{shipped} True do pip install "traffic_gdl[sumo]"\n'


def test_pip_colcon_and_the_command_give_one_version(built, tmp_path):
    (setup := ConfigParser()).read(ROOT / "setup.cfg", encoding="utf-8")
    assert setup["metadata"]["version"] == MANIFEST.findtext("version")
    shutil.unpack_archive(next(built.glob("*.whl")), site := tmp_path / "site", "zip")
    script = "from traffic_gdl.cli.main import main; main(['--version'])"
    assert python(script, tmp_path, PYTHONPATH=str(site)) == f"traffic-gdl {setup['metadata']['version']}\n"


def test_package_xml_declares_each_ros_package_that_is_imported():
    files = [*ROOT.glob("traffic_gdl/**/*.py"), *ROOT.glob("launch/*.py")]
    nodes = (node for file in files for node in ast.walk(ast.parse(file.read_bytes())))
    imported = {node.module.partition(".")[0] for node in nodes if isinstance(node, ast.ImportFrom)}
    of_ros = {
        name for name in imported if name.endswith(("_msgs", "_interfaces")) or name.startswith(("rcl", "launch"))
    }
    declared = {each.text for each in MANIFEST if each.tag in ("depend", "exec_depend")}
    assert of_ros - declared == {"carla_msgs"}  # It comes with CARLA's bridge, which rosdep does not have.
