package hgp.store;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Base64;
import java.util.Map;
import java.util.Optional;
import org.apache.storm.shade.org.apache.zookeeper.data.ACL;
import org.apache.storm.shade.org.apache.zookeeper.data.Id;

/** A ZooKeeper digest identity. It comes from a file, since every topology can read storm.yaml. */
public final class Identity {
    public static final String SCHEDULER_KEY = "hgp.scheduler.secret.file";
    public static final String HOOK_KEY = "hgp.hook.secret.file";

    static final String SCHEME = "digest";

    private final String secret;

    private Identity(String secret) {
        this.secret = secret;
    }

    /** Empty if the configuration names no file under that key. */
    public static Optional<Identity> read(Map<String, Object> conf, String key) throws IOException {
        Object file = conf.get(key);
        if (file == null) {
            return Optional.empty();
        }
        String secret;
        try {
            secret = Files.readString(Path.of(file.toString())).replace("\uFEFF", "").strip();
        } catch (IOException e) {
            throw new IOException(key + ": cannot read " + file + " (" + e + ")");
        }
        if (!secret.matches("[^:\\r\\n]+:[^\\r\\n]+")) {
            throw new IOException(key + ": " + file + " must hold one line, user:password");
        }
        return Optional.of(new Identity(secret));
    }

    public ACL grant(int permissions) {
        try {
            byte[] hash = MessageDigest.getInstance("SHA-1").digest(credentials());
            String user = secret.substring(0, secret.indexOf(':'));
            return new ACL(permissions, new Id(SCHEME, user + ":" + Base64.getEncoder().encodeToString(hash)));
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("every JVM has SHA-1", e);
        }
    }

    byte[] credentials() {
        return secret.getBytes(UTF_8);
    }
}
