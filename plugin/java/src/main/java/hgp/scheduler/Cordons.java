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
 * <p>Storm itself blacklists a host for half an hour after it was away. One that was away under a cordon is exempt
 * from that, or a rolling restart would run out of hosts.
 */
final class Cordons {
    static final String FOLDER = "cordons";

    /** This and the next two hold hosts by the names of their nodes in ZooKeeper. */
    private Set<String> cordoned = Set.of();

    private final Set<String> exempt = new HashSet<>();

    /** The exempt hosts that have been seen since their cordon ended. */
    private final Set<String> returned = new HashSet<>();

    /** The hosts that Storm has blacklisted in this round, and that are not exempt. */
    private Set<String> blacklisted = Set.of();

    void enforce(Cluster cluster, Set<String> names) {
        cordoned = names;
        Set<String> hosts = cluster.getSupervisors().values().stream().map(SupervisorDetails::getHost).collect(toSet());
        updateExemptions(namesOf(hosts), namesOf(cluster.getBlacklistedHosts()));
        blacklisted = cluster.getBlacklistedHosts().stream()
                .filter(host -> !exempt.contains(name(host)))
                .collect(toSet());
        cluster.setBlacklistedHosts(
                hosts.stream().filter(host -> isCordoned(host) || isBlacklisted(host)).collect(toSet()));
    }

    boolean isCordoned(String host) {
        return cordoned.contains(name(host));
    }

    boolean isBlacklisted(String host) {
        return blacklisted.contains(host);
    }

    /** An exemption ends when Storm's ban does, or when the host goes missing again. */
    private void updateExemptions(Set<String> present, Set<String> banned) {
        exempt.addAll(cordoned);
        returned.removeAll(cordoned);
        exempt.removeIf(name -> !cordoned.contains(name)
                && (present.contains(name) ? !banned.contains(name) : returned.contains(name)));
        exempt.stream().filter(name -> present.contains(name) && !cordoned.contains(name)).forEach(returned::add);
        returned.retainAll(exempt);
    }

    private static Set<String> namesOf(Set<String> hosts) {
        return hosts.stream().map(Cordons::name).collect(toSet());
    }

    private static String name(String host) {
        return Codec.escape(host.toLowerCase(Locale.ROOT));
    }
}
