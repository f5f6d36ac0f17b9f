"""Running cargo with and without the stand-ins."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
SCRATCH = TARGET / "swap"
VERSIONS = ("0.12", "0.13")


def expect(condition, complaint):
    if not condition:
        sys.exit(f"error: {complaint}")


def snippets(page, language):
    """The code blocks of that language in a page of the manual."""
    text = (ROOT / page).read_text()
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def update_command(version):
    """The arguments of the README's cargo command that moves a lockfile to a stand-in."""
    commands = "".join(snippets("README.md", "sh"))
    found = re.search(rf"^cargo (update parking_lot@{version}[^#\n]*)", commands, re.MULTILINE)
    expect(found, f"the README has no command that updates parking_lot {version}")
    return found[1].split()


def stand_in(version):
    return ROOT / "swap" / f"parking_lot-{version}"


def patch(source=lambda version: f"path = {json.dumps(str(stand_in(version)))}"):
    """The section for a Cargo.toml. `source` says where the stand-in for a version is."""
    lines = [
        f'parking_lot_{it.replace(".", "")} = '
        f'{{ package = "parking_lot", version = "{it}", {source(it)} }}\n'
        for it in VERSIONS
    ]
    return "\n[patch.crates-io]\n" + "".join(lines)


def write_crate(directory, dependencies, source="", rest="", root="lib.rs"):
    """Writes a crate with no lockfile, named after its directory. `rest` ends its manifest."""
    (directory / "src").mkdir(parents=True, exist_ok=True)
    (directory / "src" / root).write_text(source)
    (directory / "Cargo.lock").unlink(missing_ok=True)
    (directory / "Cargo.toml").write_text(
        f'[package]\nname = "{directory.name}"\nedition = "2024"\n[workspace]\n'
        f"[dependencies]\n{dependencies}\n{rest}"
    )


def run(directory, *command, check=True, capture=True, **environment):
    """Runs a command in `directory`. With `check`, a failure ends the program."""
    environment = {**os.environ, "CARGO_TARGET_DIR": str(TARGET), **environment}
    result = subprocess.run(
        command, cwd=directory, env=environment, capture_output=capture, text=True
    )
    if check and result.returncode:
        sys.exit(f"{result.stderr or ''}error: `{' '.join(command)}` failed in {directory}")
    return result


def cargo(directory, *arguments, **options):
    return run(directory, "cargo", *arguments, **options)


def parking_lots(directory, *arguments):
    """The packages of that name in the tree, by their first two numbers."""
    metadata = json.loads(cargo(directory, "metadata", "--format-version=1", *arguments).stdout)
    found = [it for it in metadata["packages"] if it["name"] == "parking_lot"]
    return {it["version"].rsplit(".", 1)[0]: it for it in found}


def assert_patched(directory, *arguments):
    """Ends the program unless the tree has a stand-in, and no real parking_lot of their versions."""
    found = parking_lots(directory, *arguments)
    versions = [found[it]["version"] for it in VERSIONS if it in found]
    if not versions or not all(it.endswith(".99") for it in versions):
        sys.exit(f"error: the tree in {directory} has parking_lot {versions}")
    return versions


def assert_unpatched(directory, *arguments):
    """Ends the program unless the tree has the real parking_lot, and no stand-in."""
    versions = [it["version"] for it in parking_lots(directory, *arguments).values()]
    if not versions or any(it.endswith(".99") for it in versions):
        sys.exit(f"error: the tree in {directory} has parking_lot {versions}")
    return versions
