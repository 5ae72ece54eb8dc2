package hgp.store;

import static javax.security.auth.login.AppConfigurationEntry.LoginModuleControlFlag.REQUIRED;
import static org.apache.storm.shade.org.apache.zookeeper.CreateMode.PERSISTENT;
import static org.apache.storm.shade.org.apache.zookeeper.ZooDefs.Ids.OPEN_ACL_UNSAFE;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hgp.support.LoneZooKeeper;
import hgp.support.Waiting;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import javax.security.auth.login.AppConfigurationEntry;
import javax.security.auth.login.Configuration;
import org.apache.storm.shade.org.apache.zookeeper.KeeperException;
import org.apache.storm.shade.org.apache.zookeeper.ZooKeeper;
import org.apache.storm.shade.org.apache.zookeeper.server.auth.DigestAuthenticationProvider;
import org.apache.storm.shade.org.apache.zookeeper.server.auth.DigestLoginModule;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DocumentStoreTest {
    @TempDir
    Path folder;

    private LoneZooKeeper zooKeeper;

    @BeforeEach
    void start() throws Exception {
        zooKeeper = new LoneZooKeeper(folder);
    }

    @AfterEach
    void stop() throws Exception {
        zooKeeper.close();
    }

    @Test
    void aFailedLoginIsTriedAgain(@TempDir Path data) throws Exception {
        AtomicReference<String> password = new AtomicReference<>("wrong");
        System.setProperty("zookeeper.fips-mode", "false"); // which forbids digest
        Configuration.setConfiguration(digestLogins(password::get));
        LoneZooKeeper secured = new LoneZooKeeper(data);
        try (DocumentStore store = new DocumentStore(secured.conf(), Optional.empty(), () -> {})) {
            Waiting.until(() -> failsToLogIn(store));
            password.set("right");
            Waiting.until(() -> store.isConnected() && !failsToLogIn(store));
            store.ensureFolder("plans", OPEN_ACL_UNSAFE);
            assertTrue(store.stamp("plans").isPresent());
        } finally {
            secured.close();
            Configuration.setConfiguration(null);
            System.clearProperty("zookeeper.fips-mode");
        }
    }

    private static boolean failsToLogIn(DocumentStore store) throws Exception {
        try {
            store.stamp("any");
            return false;
        } catch (KeeperException.AuthFailedException | KeeperException.ConnectionLossException e) {
            return true;
        }
    }

    private static Configuration digestLogins(Supplier<String> clientPassword) {
        return new Configuration() {
            @Override
            public AppConfigurationEntry[] getAppConfigurationEntry(String section) {
                Map<String, String> options = section.equals("Server")
                        ? Map.of("user_storm", "right")
                        : Map.of("username", "storm", "password", clientPassword.get());
                return new AppConfigurationEntry[] {
                    new AppConfigurationEntry(DigestLoginModule.class.getName(), REQUIRED, options)
                };
            }
        };
    }

    @Test
    void aLargeDocumentIsSplitAndLeavesNoPartsBehind() throws Exception {
        DocumentStore store = zooKeeper.store(zooKeeper.conf(), Optional.empty());
        ZooKeeper plain = zooKeeper.plainClient();
        store.ensureFolder("plans", OPEN_ACL_UNSAFE);
        byte[] noise = new byte[2_000_000];
        new Random(1).nextBytes(noise);
        Json large = Json.document().with("text", Base64.getEncoder().encodeToString(noise));

        store.write("plans/t", large, OPEN_ACL_UNSAFE, PERSISTENT);
        store.write("plans/t", large, OPEN_ACL_UNSAFE, PERSISTENT);
        assertEquals(large.text("text"), store.read("plans/t").orElseThrow().text("text"));
        assertEquals(List.of("t"), store.names("plans"));
        List<String> nodes = plain.getChildren("/hgp/plans", false);
        assertEquals(4, nodes.size());

        plain.delete("/hgp/plans/" + nodes.stream().filter(name -> name.endsWith("~1")).findAny().orElseThrow(), -1);
        assertThrows(UnreadableException.class, () -> store.read("plans/t"));
        store.delete("plans/t");
        assertEquals(List.of(), plain.getChildren("/hgp/plans", false));
    }

    @Test
    void otherServersAndTheirChrootReplaceStorms() throws Exception {
        Map<String, Object> conf = zooKeeper.conf();
        conf.put("storm.zookeeper.servers", List.of());
        conf.put("hgp.zookeeper.servers", List.of(zooKeeper.address() + "/team/a"));
        conf.put("hgp.zookeeper.root", "/ours/");

        zooKeeper.store(conf, Optional.empty()).ensureFolder("plans", OPEN_ACL_UNSAFE);

        assertNotNull(zooKeeper.plainClient().exists("/team/a/ours/plans", false));
    }

    @Test
    void aSecretFileMayHaveAByteOrderMarkAndCrLf() throws Exception {
        Path file = Files.writeString(folder.resolve("secret"), "\uFEFFhgp:pass:word\r\n\r\n");

        Identity identity = Identity.read(Map.of("key", file), "key").orElseThrow();

        assertEquals(DigestAuthenticationProvider.generateDigest("hgp:pass:word"), identity.grant(1).getId().getId());
    }

    @Test
    void aBadSecretFileIsNamedAndNotQuoted() throws Exception {
        Path file = Files.writeString(folder.resolve("secret"), "hunter2");

        String message = assertThrows(IOException.class, () -> Identity.read(Map.of("key", file), "key")).getMessage();

        assertTrue(message.contains(file.toString()));
        assertFalse(message.contains("hunter2"));
    }
}
