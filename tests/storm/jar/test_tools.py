import re
import zipfile

import pytest

from hgp_core.errors import InputError, UnsupportedError
from hgp_storm.jar import HOOK_CLASS, SCHEDULER_CLASS, ToolError, build_jar, find_jdk, find_storm
from hgp_storm.jar.cache import cached_folder


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """A machine with an empty cache, and only what the test puts into the returned bin/."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("HGP_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    monkeypatch.delenv("STORM_HOME", raising=False)
    return tmp_path / "bin"


def install(program, script=""):
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)


def test_a_missing_jdk_says_what_to_install(bare):
    install(bare / "java")  # a runtime alone cannot build the jar
    with pytest.raises(ToolError, match="Install JDK 17"):
        find_storm()


def test_a_java_home_without_a_jdk_is_named(bare, monkeypatch):
    monkeypatch.setenv("JAVA_HOME", str(bare))
    with pytest.raises(ToolError, match=f"JAVA_HOME is {re.escape(str(bare))}"):
        find_jdk()


@pytest.mark.parametrize(("banner", "release"), [("1.8.0_392", 8), ("11.0.21", 11)])
def test_an_old_jdk_says_which_is_needed(bare, banner, release):
    install(bare / "javac")
    install(bare / "java", f"echo 'openjdk version \"{banner}\"' >&2")
    with pytest.raises(ToolError, match=rf"needs Java 17, but .* is Java {release}\. Install"):
        find_jdk().require(17, needed_by="Storm")


def test_missing_maven_says_what_to_install(bare):
    install(bare / "javac")
    with pytest.raises(ToolError, match="apt install maven"):
        find_storm()


def test_a_failed_download_shows_mavens_words_and_is_not_cached(bare):
    install(bare / "javac")
    install(bare / "mvn", "echo '[ERROR] no route'; exit 1")
    for _ in range(2):
        with pytest.raises(ToolError, match=r"fetch storm-server 2\.8\.3:\s+\[ERROR\] no route"):
            find_storm()


def test_a_storm_home_without_storm_is_named(bare, monkeypatch):
    monkeypatch.setenv("STORM_HOME", str(bare))
    with pytest.raises(ToolError, match="not a Storm 2 release"):
        find_storm()


@pytest.mark.parametrize(
    ("version", "error"),
    [("latest", InputError), ("2.8.3/../x", InputError), ("2.5.0", UnsupportedError)],
)
def test_an_unusable_version_is_refused_before_any_download(bare, version, error):
    with pytest.raises(error, match=re.escape(version)):
        find_storm(version)


def test_the_cache_fills_a_folder_once(bare):
    fills = []
    assert cached_folder("thing", fills.append) == cached_folder("thing", fills.append)
    assert len(fills) == 1


@pytest.mark.cluster
def test_the_jar_holds_our_classes_alone():
    names = zipfile.ZipFile(build_jar(find_storm())).namelist()
    assert {f"{c.replace('.', '/')}.class" for c in (SCHEDULER_CLASS, HOOK_CLASS)} <= set(names)
    assert all(name.startswith("hgp/") for name in names)
