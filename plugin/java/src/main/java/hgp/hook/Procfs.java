package hgp.hook;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.Comparator.comparing;
import static java.util.stream.Collectors.toList;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** What Linux tells of threads and processes. Of one that has ended, or on another system, it tells nothing. */
final class Procfs {
    private static final long SELF = ProcessHandle.current().pid();
    private static final long NANOS_PER_TICK = 10_000_000; // USER_HZ is 100, whatever the kernel's own rate

    // Fields of a stat file, counted from the one after the name.
    private static final int STATE = 0;
    private static final int USER_TICKS = 11;
    private static final int SYSTEM_TICKS = 12;
    private static final int START_TICKS = 19;

    private static final Pattern NUMBERED_NAME = Pattern.compile("Thread-\\d+-");
    private static final Pattern WAITS = Pattern.compile("^voluntary_ctxt_switches:\\s*(\\d+)", Pattern.MULTILINE);
    private static final Pattern PIPE_READ = Pattern.compile("pipe_read|pipe_wait");
    private static final Pattern EVENT_LOOP_OR_HIDDEN = Pattern.compile("ep_poll|epoll|^0?$");

    private Procfs() {}

    /**
     * Storm names an executor's thread Thread-N-COMPONENT-…, of which Linux keeps enough to tell N. A native
     * thread inherits the name of the one that started it, so the oldest is meant.
     */
    static Optional<Long> threadId(Thread thread) {
        Matcher number = NUMBERED_NAME.matcher(thread.getName());
        if (!number.lookingAt()) {
            return Optional.empty();
        }
        return threads(SELF).stream()
                .filter(tid -> read(SELF, tid, "comm").startsWith(number.group()))
                .min(comparing((Long tid) -> statField(read(SELF, tid, "stat"), START_TICKS)
                                .map(Long::parseLong)
                                .orElse(Long.MAX_VALUE))
                        .thenComparing(tid -> tid));
    }

    /** How often one of this JVM's threads has gone to sleep. */
    static long waits(long tid) {
        Matcher waits = WAITS.matcher(read(SELF, tid, "status"));
        return waits.find() ? Long.parseLong(waits.group(1)) : 0;
    }

    /** The processes that one of this JVM's threads has started, and all that those have started. */
    static List<Long> descendantsOfThread(long tid) {
        return descendants(SELF, tid);
    }

    static Optional<Long> cpuNanos(long pid) {
        String stat = read(Path.of("/proc/" + pid, "stat"));
        return statField(stat, USER_TICKS).flatMap(user -> statField(stat, SYSTEM_TICKS)
                .map(system -> (Long.parseLong(user) + Long.parseLong(system)) * NANOS_PER_TICK));
    }

    /** False while it waits on a pipe or in an event loop, and where the kernel does not say what it waits for. */
    static boolean isBusy(long pid) {
        if (threads(pid).stream().anyMatch(tid -> PIPE_READ.matcher(read(pid, tid, "wchan")).find())) {
            return false;
        }
        boolean asleep = statField(read(pid, pid, "stat"), STATE).orElse("S").equals("S");
        return !asleep || !EVENT_LOOP_OR_HIDDEN.matcher(read(pid, pid, "wchan")).find();
    }

    private static List<Long> descendants(long pid, long tid) {
        List<Long> found = numbers(read(pid, tid, "children").split("\\s"));
        for (long child : List.copyOf(found)) {
            threads(child).forEach(thread -> found.addAll(descendants(child, thread)));
        }
        return found;
    }

    private static List<Long> threads(long pid) {
        String[] names = new File("/proc/" + pid, "task").list();
        return names == null ? List.of() : numbers(names);
    }

    private static List<Long> numbers(String[] words) {
        return Arrays.stream(words).filter(word -> !word.isEmpty()).map(Long::valueOf).collect(toList());
    }

    /** The name, in brackets, may itself hold spaces and brackets. */
    private static Optional<String> statField(String stat, int index) {
        return Arrays.stream(stat.substring(stat.lastIndexOf(')') + 1).strip().split(" "))
                .filter(field -> !field.isEmpty())
                .skip(index)
                .findFirst();
    }

    private static String read(long pid, long tid, String file) {
        return read(Path.of("/proc/" + pid, "task/" + tid, file));
    }

    private static String read(Path file) {
        try {
            return Files.readString(file, ISO_8859_1);
        } catch (IOException e) {
            return "";
        }
    }
}
