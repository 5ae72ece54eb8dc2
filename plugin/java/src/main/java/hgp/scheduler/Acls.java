package hgp.scheduler;

import hgp.store.Identity;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.storm.shade.org.apache.zookeeper.ZooDefs;
import org.apache.storm.shade.org.apache.zookeeper.ZooDefs.Perms;
import org.apache.storm.shade.org.apache.zookeeper.data.ACL;

/** Who may do what under hgp's root. Workers run users' code, so they may write only samples. */
final class Acls {
    private static final Map<String, Integer> HOOK_RIGHTS =
            Map.of("samples", Perms.READ | Perms.CREATE | Perms.DELETE, "moves", Perms.READ);

    final Optional<Identity> scheduler;
    private final Optional<Identity> hook;

    Acls(Map<String, Object> conf) throws IOException {
        scheduler = Identity.read(conf, Identity.SCHEDULER_KEY);
        hook = Identity.read(conf, Identity.HOOK_KEY);
        if (hook.isPresent() && scheduler.isEmpty()) {
            throw new IOException(Identity.HOOK_KEY + " needs " + Identity.SCHEDULER_KEY);
        }
    }

    List<ACL> acl(String path) {
        if (scheduler.isEmpty()) {
            return ZooDefs.Ids.OPEN_ACL_UNSAFE;
        }
        List<ACL> acl = new ArrayList<>(List.of(scheduler.get().grant(Perms.ALL)));
        if (hook.isPresent() && HOOK_RIGHTS.containsKey(path)) {
            acl.add(hook.get().grant(HOOK_RIGHTS.get(path)));
        }
        return acl;
    }
}
