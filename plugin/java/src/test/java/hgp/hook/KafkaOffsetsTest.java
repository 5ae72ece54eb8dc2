package hgp.hook;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.util.List;
import org.apache.storm.spout.ISpout;
import org.apache.storm.testing.TestWordSpout;
import org.junit.jupiter.api.Test;

class KafkaOffsetsTest {
    @Test
    void otherSpoutsHaveNoneEvenIfTheyWrapEachOther() {
        Wrapper outer = new Wrapper();
        Wrapper inner = new Wrapper();
        outer.wrapped = inner;
        inner.wrapped = outer;
        assertEquals(List.of(), KafkaOffsets.within(outer));
    }

    @SuppressWarnings("serial")
    private static final class Wrapper extends TestWordSpout {
        ISpout wrapped;
    }
}
