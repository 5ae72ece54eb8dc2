package hgp.store;

import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import org.apache.storm.Config;
import org.apache.storm.shade.org.apache.curator.framework.CuratorFramework;
import org.apache.storm.shade.org.apache.curator.framework.CuratorFrameworkFactory;
import org.apache.storm.shade.org.apache.curator.retry.RetryNTimes;
import org.apache.storm.shade.org.apache.zookeeper.common.PathUtils;
import org.apache.storm.utils.CuratorUtils;

/**
 * Where hgp's root is, by storm.yaml.
 *
 * <p>It extends Storm's helper to reach the method that applies Storm's timeouts and TLS settings.
 */
final class Ensemble extends CuratorUtils {
    private static final String ROOT_KEY = "hgp.zookeeper.root";
    private static final String SERVERS_KEY = "hgp.zookeeper.servers";
    private static final String DEFAULT_ROOT = "/hgp";

    private final Map<String, Object> conf;
    private final String servers;

    /** With the chroot in front, so that a missing chroot is made like any other parent. */
    final String root;

    Ensemble(Map<String, Object> conf) {
        this.conf = conf;
        String address = address(conf);
        int chroot = address.contains("/") ? address.indexOf('/') : address.length();
        servers = address.substring(0, chroot);
        root = withoutLastSlash(address.substring(chroot)) + configuredRoot(conf);
    }

    CuratorFramework connect(Optional<Identity> identity) {
        CuratorFrameworkFactory.Builder builder = CuratorFrameworkFactory.builder();
        setupBuilder(builder, servers, conf, null);
        identity.ifPresent(own -> builder.authorization(Identity.SCHEME, own.credentials()));
        CuratorFramework client = builder
                .retryPolicy(new RetryNTimes(0, 0)) // callers try again, with newer data
                .ensembleTracker(false) // it would bypass a proxy
                .build();
        client.start();
        return client;
    }

    private static String address(Map<String, Object> conf) {
        Object own = conf.get(SERVERS_KEY);
        if (own != null) {
            Collection<?> servers = own instanceof Collection ? (Collection<?>) own : List.of(own);
            return join(servers, "").replaceAll("\\s*,\\s*", ",").strip();
        }
        Collection<?> storms = (Collection<?>) conf.get(Config.STORM_ZOOKEEPER_SERVERS);
        return join(storms, ":" + conf.get(Config.STORM_ZOOKEEPER_PORT));
    }

    private static String join(Collection<?> servers, String suffix) {
        return servers.stream().map(server -> server + suffix).collect(Collectors.joining(","));
    }

    private static String configuredRoot(Map<String, Object> conf) {
        Object given = conf.get(ROOT_KEY);
        String root = given == null ? DEFAULT_ROOT : withoutLastSlash(given.toString());
        try {
            PathUtils.validatePath(root);
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(
                    ROOT_KEY + " is '" + given + "', but must be a path such as " + DEFAULT_ROOT);
        }
        return root;
    }

    private static String withoutLastSlash(String path) {
        return path.replaceFirst("/$", "");
    }
}
