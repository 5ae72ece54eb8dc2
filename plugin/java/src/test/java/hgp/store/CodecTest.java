package hgp.store;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import java.util.Arrays;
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
        assertEquals(text, Codec.decode(Codec.encode(Json.document().with(text, text)), 1000).text(text));
    }

    @Test
    void everyTruncationIsUnreadable() throws Exception {
        byte[] whole = Codec.encode(Json.document().with("id", "an order"));
        for (int length = 0; length < whole.length; length++) {
            byte[] start = Arrays.copyOf(whole, length);
            assertThrows(UnreadableException.class, () -> Codec.decode(start, 1000));
        }
    }

    @Test
    void inflationStopsAtTheLimit() throws Exception {
        byte[] data = Codec.encode(Json.document().with("padding", " ".repeat(2 << 20)));
        assertEquals(
                "it inflates past 1 MiB",
                assertThrows(UnreadableException.class, () -> Codec.decode(data, 1 << 20)).getMessage());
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
}
