package hgp.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CodecTest {
    @Test
    void aNameStaysOneStepOfAPath() {
        assertEquals("a-B_9%2F%2E%2E%20%40%7E%25%C3%A9", Codec.escape("a-B_9/.. @~%é"));
    }

    @Test
    void anyTextSurvives() throws Exception {
        String text = "\"quoted\" \\ </é\u2028\n\uD83C\uDF29";
        assertEquals(
                text,
                Codec.decode(Codec.encode(Json.document().with(text, text)), ReadLimit.largest())
                        .text(text));
    }

    @Test
    void everyTruncationIsUnreadable() throws Exception {
        byte[] whole = Codec.encode(Json.document().with("id", "an order"));
        for (int length = 0; length < whole.length; length++) {
            byte[] start = Arrays.copyOf(whole, length);
            assertThrows(UnreadableException.class, () -> Codec.decode(start, ReadLimit.largest()));
        }
    }

    @Test
    void inflationStopsAtTheLimit() throws Exception {
        byte[] data = Codec.encode(Json.document().with("padding", " ".repeat(2 << 20)));
        assertEquals(
                "it inflates past 68608 bytes, which is more than it can need",
                assertThrows(UnreadableException.class, () -> Codec.decode(data, ReadLimit.forTasks(6)))
                        .getMessage());
    }

    @Test
    void whatWouldHarmTheParserNeverReachesIt() {
        assertEquals("it holds over 500000 values, which is more than it can need", fault("[" + "{},".repeat(300_000)));
        assertEquals("it is nested more than 32 deep", fault("[".repeat(33)));
        assertEquals("it holds a number of more than 40 digits", fault("[" + "9".repeat(5_000_000) + "]"));
    }

    @Test
    void marksInsideAStringCountForNothing() throws Exception {
        String text = "\\\"" + "[{,9".repeat(2000) + "9".repeat(100);
        byte[] data = Codec.encode(Json.document().with("text", text));
        assertEquals(text, Codec.decode(data, ReadLimit.forTasks(1)).text("text"));
    }

    @Test
    void theLargestOrderFitsItsTopology() throws Exception {
        List<Json> layout = IntStream.rangeClosed(1, 20_000)
                .mapToObj(task -> Json.object()
                        .with("supervisor", UUID.randomUUID() + "-192.168.100.100-numa-0")
                        .with("port", 6700)
                        .with("executors", List.of(task))
                        .with("socket", 0)
                        .with("cores", List.of(127)))
                .collect(Collectors.toList());
        byte[] data = Codec.encode(Json.document().with("before", layout).with("after", layout));
        assertEquals(20_000, Codec.decode(data, ReadLimit.forTasks(20_000)).objects("after").size());
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "null", "[]", "{}", "{\"version\": 2}", "{\"version\": \"1\"}", "{\"version\": 1"})
    void onlyAnObjectOfVersionOneIsADocument(String text) {
        assertThrows(UnreadableException.class, () -> Json.parseDocument(text));
    }

    @Test
    void deepNestingIsUnreadable() {
        assertThrows(UnreadableException.class, () -> Json.parseDocument("[".repeat(200_000)));
    }

    private static String fault(String text) {
        return assertThrows(UnreadableException.class, () -> ReadLimit.largest().consume(text.getBytes(UTF_8)))
                .getMessage();
    }
}
