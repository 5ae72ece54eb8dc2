"""Kafka and storm-kafka-client from Maven Central, and our programs for them."""

import os
import textwrap
import zipfile
from functools import partial
from pathlib import Path

from hgp_storm.jar import find_jdk, find_storm
from hgp_storm.jar.cache import cached_folder
from hgp_storm.jar.maven import fetch_jars
from hgp_storm.jar.tools import run_tool

KAFKA_VERSION = "4.1.0"


def broker_classpath():
    return str(_fetch("org.apache.kafka", "kafka_2.13", KAFKA_VERSION) / "*")


def build_jar(folder):
    """Its manifest points to the libraries, which spares Storm copying them to each supervisor."""
    storm = find_storm()
    libraries = [
        *_fetch("org.apache.storm", "storm-kafka-client", storm.version).glob("*.jar"),
        *_fetch("org.apache.kafka", "kafka-clients", KAFKA_VERSION).glob("*.jar"),
    ]
    classpath = os.pathsep.join([storm.classpath, *map(str, libraries)])
    options = ["-proc:none", "-encoding", "UTF-8", "-cp", classpath]
    sources = Path(__file__).parent.glob("*.java")
    run_tool([find_jdk().javac, *options, "-d", folder, *sources], failure="javac failed")
    entry = " ".join(["Class-Path:", *(jar.as_uri() for jar in libraries)])
    lines = textwrap.wrap(entry, 70, drop_whitespace=False)
    with zipfile.ZipFile(folder / "records.jar", "w") as jar:
        jar.writestr("META-INF/MANIFEST.MF", "\n ".join(lines) + "\n")
        for compiled in folder.glob("*.class"):
            jar.write(compiled, compiled.name)
    return folder / "records.jar"


def _fetch(group, artifact, version):
    return cached_folder(f"{artifact}-{version}", partial(fetch_jars, group, artifact, version))
