package hgp.store;

import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Stands in for a document that is too large for one node. */
final class Parts {
    static final int MAX_NODE_BYTES = 900_000;
    static final String MARK = "~";

    private static final int MAX_COUNT = 75;
    private static final int MAX_STAND_IN_BYTES = 256;

    private final int count;
    private final String token;

    private Parts(int count, String token) {
        this.count = count;
        this.token = token;
    }

    static Parts forSize(int bytes) {
        return new Parts((bytes - 1) / MAX_NODE_BYTES + 1, UUID.randomUUID().toString());
    }

    /** Empty if the node is a document itself. */
    static Optional<Parts> in(byte[] node) {
        try {
            Json json = Codec.decode(node, ReadLimit.ofBytes(MAX_STAND_IN_BYTES));
            Parts parts = new Parts(json.integer("parts"), json.text("token"));
            boolean sound = parts.count > 0 && parts.count <= MAX_COUNT && parts.token.matches("[\\w-]+");
            return sound ? Optional.of(parts) : Optional.empty();
        } catch (UnreadableException e) {
            return Optional.empty();
        }
    }

    List<String> paths(String path) {
        return IntStream.range(0, count)
                .mapToObj(index -> path + MARK + token + MARK + index)
                .collect(Collectors.toList());
    }

    Json toJson() {
        return Json.document().with("parts", count).with("token", token);
    }
}
