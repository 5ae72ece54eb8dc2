"""Fetching a library, with all that it needs to run, from Maven Central."""

import tempfile
from pathlib import Path

from hgp_storm.jar.tools import find_maven, run_tool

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


def fetch_jars(group: str, artifact: str, version: str, folder: Path) -> None:
    goal = ["dependency:copy-dependencies", "-DincludeScope=runtime", f"-DoutputDirectory={folder}"]
    with tempfile.TemporaryDirectory() as project:
        Path(project, "pom.xml").write_text(_POM.format(group, artifact, version))
        run_tool(
            [find_maven(), "--batch-mode", "--quiet", *goal],
            folder=Path(project),
            failure=f"Maven could not fetch {artifact} {version}",
        )
