import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Makes a topic, and writes 0, 1, 2 and so on to it at a steady rate, until its standard input ends. It
 * answers each line there with a number: "sent" and "stop" with the records so far, and any other line with
 * the records that the consumer group of that name has committed.
 *
 * <p>Arguments: the broker, the topic, and the records a second.
 */
public final class Feed {
    private static final int PARTITIONS = 3;

    public static void main(String[] args) throws Exception {
        Map<String, Object> conf = Map.of("bootstrap.servers", args[0]);
        String topic = args[1];
        Admin admin = Admin.create(conf);
        admin.createTopics(List.of(new NewTopic(topic, PARTITIONS, (short) 1))).all().get();
        Producer<String, String> producer = new KafkaProducer<>(conf, new StringSerializer(), new StringSerializer());
        AtomicLong sent = new AtomicLong();
        ScheduledExecutorService timer = Executors.newSingleThreadScheduledExecutor();
        timer.scheduleAtFixedRate(() -> {
            String number = Long.toString(sent.getAndIncrement());
            producer.send(new ProducerRecord<>(topic, number, number));
        }, 0, 1_000_000 / Integer.parseInt(args[2]), TimeUnit.MICROSECONDS);

        try (BufferedReader input = new BufferedReader(new InputStreamReader(System.in))) {
            for (String line = input.readLine(); line != null; line = input.readLine()) {
                if (line.equals("stop")) {
                    timer.shutdown();
                    timer.awaitTermination(1, TimeUnit.MINUTES);
                    producer.flush();
                }
                System.out.println(line.equals("stop") || line.equals("sent") ? sent.get() : committed(admin, line));
            }
        } catch (Exception failure) {
            failure.printStackTrace();
            System.exit(1);
        }
        System.exit(0);
    }

    private static long committed(Admin admin, String group) throws Exception {
        return admin.listConsumerGroupOffsets(group).partitionsToOffsetAndMetadata().get().values().stream()
                .mapToLong(OffsetAndMetadata::offset)
                .sum();
    }
}
