package hgp.hook;

import static java.util.stream.Collectors.toList;
import static java.util.stream.Collectors.toSet;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hgp.store.Json;
import hgp.store.UnreadableException;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.LongToIntFunction;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.apache.storm.Thrift;
import org.apache.storm.daemon.Acker;
import org.apache.storm.daemon.GrouperFactory;
import org.apache.storm.grouping.CustomStreamGrouping;
import org.apache.storm.tuple.Fields;
import org.apache.storm.tuple.Values;
import org.apache.storm.utils.MutableLong;
import org.junit.jupiter.api.Test;

/** Against Storm's own grouper, of the release that the build names. */
class SteeringTest {
    private static final int DRAWS = 20_000;

    @Test
    void everyRootIdReachesItsAckerHoweverManyThereAre() throws Exception {
        for (int count : new int[] {1, 2, 3, 4, 7, 16, 31, 100, 1000}) {
            List<Integer> ackers = ackers(count);
            LongToIntFunction grouper = grouper(ackers);
            for (int acker : new HashSet<>(List.of(ackers.get(0), ackers.get(count / 2), ackers.get(count - 1)))) {
                AckerShares shares = shares(List.of(acker), List.of(1), ackers);
                assertTrue(shares.agreesWith(grouper));
                long[] ids = LongStream.generate(shares::nextRootId).limit(DRAWS).toArray();
                assertTrue(LongStream.of(ids).allMatch(id -> grouper.applyAsInt(id) == acker));
                assertEquals(DRAWS, LongStream.of(ids).distinct().count());
            }
        }
    }

    @Test
    void whatTheSharesLeaveOverGoesToAnyAcker() throws Exception {
        List<Integer> ackers = ackers(4);
        LongToIntFunction grouper = grouper(ackers);
        AckerShares shares = shares(List.of(5, 7), List.of(0.5, 0.1), ackers);
        double[] got = new double[4];
        for (int draw = 0; draw < DRAWS; draw++) {
            got[ackers.indexOf(grouper.applyAsInt(shares.nextRootId()))] += 1.0 / DRAWS;
        }
        double[] expected = {0.6, 0.1, 0.2, 0.1};
        for (int index = 0; index < 4; index++) {
            assertEquals(expected[index], got[index], 0.03); // over eight standard deviations
        }
    }

    @Test
    void amongManyAckersThoseWithAShareAreAllReachedAndNoOthers() throws Exception {
        List<Integer> ackers = ackers(128);
        LongToIntFunction grouper = grouper(ackers);
        List<Number> weights = ackers.stream().map(acker -> acker % 2 == 0 ? 1.0 / 64 : 0).collect(toList());
        AckerShares shares = shares(ackers, weights, ackers);
        assertEquals(
                ackers.stream().filter(acker -> acker % 2 == 0).collect(toSet()),
                LongStream.generate(shares::nextRootId).limit(DRAWS).mapToObj(grouper::applyAsInt).collect(toSet()));
    }

    @Test
    void anotherHashIsNoticed() throws Exception {
        List<Integer> ackers = ackers(4);
        AckerShares shares = shares(List.of(6), List.of(1), ackers);
        assertFalse(shares.agreesWith(id -> ackers.get(Math.floorMod(Long.hashCode(id), 4))));
    }

    @Test
    void onlyAnEmitsFirstIdIsSteered() throws Exception {
        List<Integer> ackers = ackers(4);
        LongToIntFunction grouper = grouper(ackers);
        MutableLong emits = new MutableLong(0);
        SteeredRandom random = new SteeredRandom(emits, shares(List.of(6), List.of(1), ackers));
        Set<Integer> ofRoots = new HashSet<>();
        Set<Integer> ofEdges = new HashSet<>();
        for (int emit = 0; emit < DRAWS; emit++) {
            emits.increment();
            ofRoots.add(grouper.applyAsInt(random.nextLong()));
            ofEdges.add(grouper.applyAsInt(random.nextLong()));
        }
        assertEquals(Set.of(6), ofRoots);
        assertEquals(Set.copyOf(ackers), ofEdges);
    }

    @Test
    void sharesThatMakeNoSenseAreUnreadable() {
        List<Integer> ackers = ackers(2);
        assertThrows(UnreadableException.class, () -> shares(List.of(9), List.of(1), ackers));
        assertThrows(UnreadableException.class, () -> shares(List.of(5, 6), List.of(1), ackers));
        assertThrows(UnreadableException.class, () -> shares(List.of(5, 6), List.of(0.7, 0.7), ackers));
        assertThrows(UnreadableException.class, () -> shares(List.of(5), List.of(-1), ackers));
    }

    @Test
    void anOrderSuitsItsWorkersOnAnySlotsAndNoOthers() throws Exception {
        List<Json> workers = List.of(
                Json.object().with("executors", List.of(1, 2)), Json.object().with("executors", List.of(3)));
        Json document = Json.document().with("id", "a").with("workers", workers).with("spouts", List.of());
        SteeringOrder order = new SteeringOrder(document, ackers(1));
        assertTrue(order.suits(Map.of(1, "x", 2, "x", 3, "y")));
        assertFalse(order.suits(Map.of(1, "x", 2, "y", 3, "z")));
        assertFalse(order.suits(Map.of(1, "x", 2, "x", 3, "x")));
        assertTrue(order.suits(Map.of(1, "x")));
    }

    private static List<Integer> ackers(int count) {
        return IntStream.range(5, 5 + count).boxed().collect(toList());
    }

    private static AckerShares shares(List<Integer> chosen, List<Number> shares, List<Integer> ackers)
            throws UnreadableException {
        return new AckerShares(Json.object().with("ackers", chosen).with("shares", shares), ackers);
    }

    private static LongToIntFunction grouper(List<Integer> ackers) {
        CustomStreamGrouping grouper = GrouperFactory.mkGrouper(
                null,
                "spout",
                Acker.ACKER_INIT_STREAM_ID,
                new Fields("id", "init-val", "spout-task"),
                Thrift.prepareFieldsGrouping(List.of("id")),
                ackers,
                Map.of());
        return id -> grouper.chooseTasks(1, new Values(id, 0L, 1)).get(0);
    }
}
