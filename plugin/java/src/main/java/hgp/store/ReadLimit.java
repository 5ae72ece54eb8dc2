package hgp.store;

/** How many more bytes and values may be parsed. A document is counted before it is parsed. For one thread. */
public final class ReadLimit {
    /** Some 50 MB of heap at worst, and ten times what the largest order needs. */
    private static final int MAX_BYTES = 16 << 20;

    private static final int MAX_VALUES = 500_000;
    private static final int MAX_DEPTH = 32;
    private static final int MAX_DIGITS = 40;

    /** A document is larger than its limit, and might be read with a higher one. */
    public static final class Exceeded extends UnreadableException {
        private static final long serialVersionUID = 1L;

        Exceeded(String cause) {
            super(cause + ", which is more than it can need");
        }
    }

    private int bytes;
    private int values;

    private ReadLimit(long bytes, long values) {
        this.bytes = (int) Math.min(bytes, MAX_BYTES);
        this.values = (int) Math.min(values, MAX_VALUES);
    }

    public static ReadLimit largest() {
        return new ReadLimit(MAX_BYTES, MAX_VALUES);
    }

    /** For two layouts with a worker for each task, and the fields around them. */
    public static ReadLimit forTasks(int tasks) {
        return new ReadLimit((64 << 10) + 512L * tasks, 1000 + 20L * tasks);
    }

    static ReadLimit ofBytes(int bytes) {
        return new ReadLimit(bytes, bytes);
    }

    public boolean isSpent() {
        return bytes == 0 || values == 0;
    }

    int bytes() {
        return bytes;
    }

    /** A refused text counts too, so that many of them take no longer than one. */
    void consume(byte[] text) throws UnreadableException {
        int mostBytes = bytes;
        bytes = Math.max(0, bytes - text.length);
        if (text.length > mostBytes) {
            throw new Exceeded("it inflates past " + mostBytes + " bytes");
        }
        int mostValues = values;
        int found = countValues(text);
        values = Math.max(0, values - found);
        if (found > mostValues) {
            throw new Exceeded("it holds over " + mostValues + " values");
        }
    }

    /** The parser recurses, and takes quadratic time over a number, so this refuses what would harm it. */
    private static int countValues(byte[] text) throws UnreadableException {
        int count = 0;
        int depth = 0;
        int digits = 0;
        for (int at = 0; at < text.length; at++) {
            byte next = text[at];
            digits = next >= '0' && next <= '9' ? digits + 1 : 0;
            if (next == '"') {
                at = endOfString(text, at);
            } else if (next == '{' || next == '[') {
                depth++;
                count++;
            } else if (next == '}' || next == ']') {
                depth--;
            } else if (next == ',') {
                count++;
            }
            if (depth > MAX_DEPTH) {
                throw new UnreadableException("it is nested more than " + MAX_DEPTH + " deep");
            }
            if (digits > MAX_DIGITS) {
                throw new UnreadableException("it holds a number of more than " + MAX_DIGITS + " digits");
            }
        }
        return count;
    }

    private static int endOfString(byte[] text, int start) {
        int at = start + 1;
        while (at < text.length && text[at] != '"') {
            at += text[at] == '\\' ? 2 : 1;
        }
        return at;
    }
}
