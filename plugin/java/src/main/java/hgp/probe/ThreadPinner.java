package hgp.probe;

import static java.util.stream.Collectors.joining;
import static java.util.stream.Collectors.toList;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Pins the probe's threads with taskset. It does not ask the agent, since an operator wants to know
 * what a core costs before turning pinning on.
 */
final class ThreadPinner {
    static final String SAME_CORE = "same_core";

    private static final Logger LOG = LoggerFactory.getLogger(ThreadPinner.class);

    /** Those of the whole worker, once it has been confined to a socket. */
    private static List<Integer> socketCpus;

    private ThreadPinner() {}

    /** Puts the calling thread at the end of a route that starts on the node's first CPU. */
    static synchronized boolean pinForRoute(String route) {
        try {
            if (socketCpus == null) {
                socketCpus = confineWorker(route.equals("socket"));
            }
            int firstCpu = socketCpus.get(0);
            if (route.equals(SAME_CORE)) {
                pinThread(firstCpu);
            } else if (route.equals("core")) {
                pinThread(select(socketCpus, cpu -> !siblings(cpu).equals(siblings(firstCpu))).get(0));
            }
            return true;
        } catch (IOException | RuntimeException error) {
            LOG.warn("Cannot pin the end of the route {}: {}", route, error.toString());
            return false;
        } catch (InterruptedException error) {
            Thread.currentThread().interrupt();
            return false;
        }
    }

    private static List<Integer> confineWorker(boolean onAnotherSocket) throws IOException, InterruptedException {
        List<Integer> allowed = allowedCpus();
        String firstSocket = socket(allowed.get(0));
        String wanted = onAnotherSocket
                ? socket(select(allowed, cpu -> !socket(cpu).equals(firstSocket)).get(0))
                : firstSocket;
        List<Integer> cpus = select(allowed, cpu -> socket(cpu).equals(wanted));
        if (!cpus.equals(allowed)) {
            taskset("-apc", cpus, ProcessHandle.current().pid());
        }
        return cpus;
    }

    private static void pinThread(int cpu) throws IOException, InterruptedException {
        Path own = Files.readSymbolicLink(Path.of("/proc/thread-self"));
        taskset("-pc", List.of(cpu), Long.parseLong(own.getFileName().toString()));
    }

    private static void taskset(String options, List<Integer> cpus, long id) throws IOException, InterruptedException {
        String list = cpus.stream().map(String::valueOf).collect(joining(","));
        Process taskset = new ProcessBuilder("taskset", options, list, String.valueOf(id))
                .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
        if (taskset.waitFor() != 0) {
            throw new IOException("taskset ended with code " + taskset.exitValue());
        }
    }

    private static List<Integer> allowedCpus() throws IOException {
        String status = Files.readString(Path.of("/proc/self/status"));
        List<Integer> cpus = new ArrayList<>();
        for (String span : status.split("Cpus_allowed_list:\\s*")[1].split("\n")[0].split(",")) {
            int[] ends = Arrays.stream(span.split("-")).mapToInt(Integer::parseInt).toArray();
            IntStream.rangeClosed(ends[0], ends[ends.length - 1]).forEach(cpus::add);
        }
        return select(cpus, cpu -> Files.isDirectory(topology(cpu)));
    }

    /** Never empty. */
    private static List<Integer> select(List<Integer> cpus, Predicate<Integer> test) {
        List<Integer> chosen = cpus.stream().filter(test).collect(toList());
        if (chosen.isEmpty()) {
            throw new IllegalStateException("none of the CPUs " + cpus + " will do");
        }
        return chosen;
    }

    private static String socket(int cpu) {
        return read(topology(cpu).resolve("physical_package_id"));
    }

    private static String siblings(int cpu) {
        return read(topology(cpu).resolve("thread_siblings_list"));
    }

    private static Path topology(int cpu) {
        return Path.of("/sys/devices/system/cpu/cpu" + cpu + "/topology");
    }

    private static String read(Path path) {
        try {
            return Files.readString(path);
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }
}
