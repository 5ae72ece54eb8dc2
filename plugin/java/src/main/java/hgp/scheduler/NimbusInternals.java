package hgp.scheduler;

import static hgp.internals.Reflection.field;
import static hgp.internals.Reflection.method;
import static hgp.internals.Reflection.read;
import static hgp.internals.Reflection.write;

import hgp.internals.StormTimers;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.util.List;
import java.util.Optional;
import org.apache.storm.StormTimer;
import org.apache.storm.cluster.IStormClusterState;
import org.apache.storm.daemon.nimbus.Nimbus;
import org.apache.storm.generated.Assignment;
import org.apache.storm.metric.StormMetricsRegistry;
import org.apache.storm.nimbus.AssignmentDistributionService;
import org.apache.storm.scheduler.IScheduler;

/** Every private member of Nimbus that the scheduler uses. Storm gives a scheduler no handle on Nimbus. */
final class NimbusInternals {
    private final Field timer = field(Nimbus.class, "timer");
    private final Field clusterState = field(Nimbus.class, "stormClusterState");
    private final Field distributor = field(Nimbus.class, "assignmentsDistributer");
    private final Field metrics = field(Nimbus.class, "metricsRegistry");
    private final Field scheduler = field(Nimbus.class, "underlyingScheduler");
    private final Method round = method(Nimbus.class, "mkAssignments");

    /** Despite its name, it only sends the hosts of an assignment what they are to run now. */
    private final Method notifyHosts = method(
            Nimbus.class,
            "notifySupervisorsAsKilled",
            IStormClusterState.class,
            Assignment.class,
            AssignmentDistributionService.class,
            StormMetricsRegistry.class);

    private final Nimbus nimbus;

    /** @throws IllegalStateException if this Storm lacks one of the members */
    NimbusInternals(Nimbus nimbus) {
        this.nimbus = nimbus;
    }

    /** Empty unless this is Nimbus's timer thread, as it is in a round. */
    static Optional<NimbusInternals> ofThisThread() {
        return StormTimers.owners(List.of(Thread.currentThread()), Nimbus.class).findAny().map(NimbusInternals::new);
    }

    /** The methods below are safe on its thread alone. */
    StormTimer timer() {
        return read(timer, nimbus);
    }

    /** Nimbus schedules through another field. By this one's class it decides which figures to give Storm's UI. */
    void nameScheduler(IScheduler shown) {
        write(scheduler, nimbus, shown);
    }

    void runRound() throws ReflectiveOperationException {
        round.invoke(nimbus);
    }

    /** During a round, the one from before it. */
    Optional<Assignment> assignment(String topologyId) {
        IStormClusterState state = read(clusterState, nimbus);
        return Optional.ofNullable(state.assignmentInfo(topologyId, null));
    }

    void pushToHostsOf(Assignment assignment) throws ReflectiveOperationException {
        notifyHosts.invoke(
                null, read(clusterState, nimbus), assignment, read(distributor, nimbus), read(metrics, nimbus));
    }
}
