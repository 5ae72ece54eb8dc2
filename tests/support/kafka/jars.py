"""Kafka and storm-kafka-client from Maven Central, and our programs for them."""

import os
import tempfile
import textwrap
import zipfile
from pathlib import Path

from hgp_storm.jar import find_jdk, find_storm
from hgp_storm.jar.cache import cached_folder
from hgp_storm.jar.tools import find_maven, run_tool

KAFKA_VERSION = "4.1.0"

_POM = """\
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>hgp</groupId>
  <artifactId>fetch</artifactId>
  <version>0</version>
  <dependencies>
    <dependency>
      <groupId>{}</groupId>
      <artifactId>{}</artifactId>
      <version>{}</version>
    </dependency>
  </dependencies>
</project>
"""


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
    def fill(folder):
        goal = ["dependency:copy-dependencies", "-DincludeScope=runtime"]
        with tempfile.TemporaryDirectory() as project:
            Path(project, "pom.xml").write_text(_POM.format(group, artifact, version))
            run_tool(
                [find_maven(), "--batch-mode", "--quiet", *goal, f"-DoutputDirectory={folder}"],
                folder=Path(project),
                failure=f"Maven could not fetch {artifact} {version}",
            )

    return cached_folder(f"{artifact}-{version}", fill)
