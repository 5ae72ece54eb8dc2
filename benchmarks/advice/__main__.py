import sys, tempfile, traceback
from pathlib import Path
from benchmarks.advice.trials import Runner
from benchmarks.redeploy.deployments import deployed
from benchmarks.schedulers.jars import Jars
from benchmarks.schedulers.workloads import WORKLOADS, Program
from hgp_storm.link import connect
from hgp_storm.local import ClusterSpec, LocalCluster
P={n:w.programs[0] for n,w in WORKLOADS.items()}
for shape in ("blocking","hot-key"):
    P[shape]=Program("hgp.workloads.Workloads",(shape,shape,"4" if shape=="hot-key" else "2"),True,workers=2,conf={"topology.max.spout.pending":200})
names=sys.argv[1:]
out=Path('/tmp/trials'); out.mkdir(exist_ok=True)
with tempfile.TemporaryDirectory() as t:
    folder=Path(t); jars=Jars(folder,[P[n] for n in names])
    spec=ClusterSpec(supervisors=1,racks=1,slots=16,storm_conf={"supervisor.cpu.capacity":200.0,"supervisor.memory.capacity.mb":16384.0},extra_jars=[jars.ours])
    with LocalCluster(folder/"cluster").temporary(spec) as cluster, connect(cluster.settings) as link:
        for n in names:
            try:
                with deployed(cluster,link,jars,P[n]) as d:
                    (out/f"{n}.json").write_text(Runner(cluster,link,d).run().model_dump_json())
                    print(n,flush=True)
            except Exception: traceback.print_exc()
