package hgp.workloads;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.UUID;
import java.util.stream.IntStream;
import org.apache.storm.shade.net.minidev.json.JSONValue;
import org.apache.storm.topology.BasicOutputCollector;
import org.apache.storm.topology.OutputFieldsDeclarer;
import org.apache.storm.topology.base.BaseBasicBolt;
import org.apache.storm.tuple.Fields;
import org.apache.storm.tuple.Tuple;
import org.apache.storm.tuple.Values;

/** The stages of the Yahoo streaming benchmark (Chintapalli et al., 2016), with memory for Kafka and Redis. */
final class Yahoo {
    private static final int ADS = 1000;
    private static final int ADS_PER_CAMPAIGN = 10;
    private static final List<String> EVENT_TYPES = List.of("view", "click", "purchase");
    private static final Fields EVENT = new Fields("born", "user", "page", "ad", "ad_type", "event_type");

    private Yahoo() {}

    private static String id(long number) {
        Random random = new Random(number);
        return new UUID(random.nextLong(), random.nextLong()).toString();
    }

    static final class Events extends Source {
        private static final String[] TEXTS =
                IntStream.range(0, ADS * EVENT_TYPES.size()).mapToObj(Events::json).toArray(String[]::new);

        private static String json(int number) {
            return JSONValue.toJSONString(Map.of(
                    "user", id(-number),
                    "page", id(ADS + number),
                    "ad", id(number % ADS),
                    "ad_type", "banner",
                    "event_type", EVENT_TYPES.get(number % EVENT_TYPES.size())));
        }

        @Override
        String text(long number) {
            return TEXTS[(int) (number % TEXTS.length)];
        }
    }

    static final class Parse extends Step {
        Parse() {
            super(EVENT);
        }

        @Override
        public void execute(Tuple tuple, BasicOutputCollector collector) {
            Map<?, ?> event = (Map<?, ?>) JSONValue.parse(tuple.getString(1));
            Values values = new Values(tuple.getValue(0));
            for (int field = 1; field < EVENT.size(); field++) {
                values.add(event.get(EVENT.get(field)));
            }
            collector.emit(values);
        }
    }

    static final class Filter extends Step {
        Filter() {
            super(EVENT);
        }

        @Override
        public void execute(Tuple tuple, BasicOutputCollector collector) {
            if (tuple.getStringByField("event_type").equals("view")) {
                collector.emit(tuple.getValues());
            }
        }
    }

    static final class Project extends Step {
        Project() {
            super(new Fields("born", "ad"));
        }

        @Override
        public void execute(Tuple tuple, BasicOutputCollector collector) {
            collector.emit(new Values(tuple.getValue(0), tuple.getValueByField("ad")));
        }
    }

    static final class Join extends Step {
        private final HashMap<String, String> campaigns = new HashMap<>();

        Join() {
            super(new Fields("born", "ad", "campaign"));
            IntStream.range(0, ADS).forEach(ad -> campaigns.put(id(ad), id(Integer.MAX_VALUE - ad / ADS_PER_CAMPAIGN)));
        }

        @Override
        public void execute(Tuple tuple, BasicOutputCollector collector) {
            String ad = tuple.getString(1);
            collector.emit(new Values(tuple.getValue(0), ad, campaigns.get(ad)));
        }
    }

    static final class Count extends Step {
        private final HashMap<String, Long> views = new HashMap<>();

        Count() {
            super(new Fields());
        }

        @Override
        public void execute(Tuple tuple, BasicOutputCollector collector) {
            views.merge(tuple.getStringByField("campaign"), 1L, Long::sum);
        }
    }

    private abstract static class Step extends BaseBasicBolt {
        private final Fields outputs;

        Step(Fields outputs) {
            this.outputs = outputs;
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            declarer.declare(outputs);
        }
    }
}
