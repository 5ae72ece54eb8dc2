package hgp.scheduler;

import static java.util.stream.Collectors.toSet;

import hgp.store.Codec;
import java.util.HashSet;
import java.util.Locale;
import java.util.Set;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.SupervisorDetails;

/**
 * Keeps new workers off the hosts under {@code cordons}, by blacklisting them for the length of a round.
 *
 * <p>Storm itself blacklists a host for half an hour after it was away. One that was away under a cordon is excused
 * from that, or a rolling restart would run out of hosts.
 */
final class Cordons {
    static final String FOLDER = "cordons";

    /** These hold the names of hosts' nodes. */
    private Set<String> cordoned = Set.of();

    private final Set<String> excused = new HashSet<>();

    /** Those of the excused that have been seen since their cordon ended. */
    private final Set<String> returned = new HashSet<>();

    /** The hosts that Storm has blacklisted in this round, and that are not excused. */
    private Set<String> blacklisted = Set.of();

    void enforce(Cluster cluster, Set<String> names) {
        cordoned = names;
        Set<String> hosts = cluster.getSupervisors().values().stream().map(SupervisorDetails::getHost).collect(toSet());
        updateExcuses(namesOf(hosts), namesOf(cluster.getBlacklistedHosts()));
        blacklisted = cluster.getBlacklistedHosts().stream().filter(host -> !excused.contains(name(host))).collect(toSet());
        cluster.setBlacklistedHosts(
                hosts.stream().filter(host -> isCordoned(host) || isBlacklisted(host)).collect(toSet()));
    }

    boolean isCordoned(String host) {
        return cordoned.contains(name(host));
    }

    boolean isBlacklisted(String host) {
        return blacklisted.contains(host);
    }

    /** An excuse ends with Storm's ban, or when the host goes missing again. */
    private void updateExcuses(Set<String> present, Set<String> banned) {
        excused.addAll(cordoned);
        returned.removeAll(cordoned);
        excused.removeIf(name -> !cordoned.contains(name)
                && (present.contains(name) ? !banned.contains(name) : returned.contains(name)));
        excused.stream().filter(name -> present.contains(name) && !cordoned.contains(name)).forEach(returned::add);
        returned.retainAll(excused);
    }

    private static Set<String> namesOf(Set<String> hosts) {
        return hosts.stream().map(Cordons::name).collect(toSet());
    }

    private static String name(String host) {
        return Codec.escape(host.toLowerCase(Locale.ROOT));
    }
}
