package hgp.store;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.storm.shade.net.minidev.json.JSONStyle;
import org.apache.storm.shade.net.minidev.json.JSONValue;
import org.apache.storm.shade.net.minidev.json.parser.JSONParser;
import org.apache.storm.shade.net.minidev.json.parser.ParseException;

/** A JSON object: built by chaining {@link #with}, and read by getters that name a bad field. */
public final class Json {
    private static final int VERSION = 1;

    private final Map<String, Object> fields;

    private Json(Map<String, Object> fields) {
        this.fields = fields;
    }

    public static Json object() {
        return new Json(new LinkedHashMap<>());
    }

    /** An object that is stored by itself, and so carries the format's version. */
    public static Json document() {
        return object().with("version", VERSION);
    }

    public static Json parseDocument(String text) throws UnreadableException {
        Json document;
        try {
            document = asObject("the document", new JSONParser(JSONParser.MODE_RFC4627).parse(text));
        } catch (ParseException | RuntimeException | StackOverflowError e) {
            throw new UnreadableException("it is not JSON");
        }
        long version = document.number("version");
        if (version != VERSION) {
            throw new UnreadableException(
                    "it has version " + version + ", and this jar reads version " + VERSION);
        }
        return document;
    }

    /** The value may be null, a string, a number, a boolean, a Json, or a collection of those. */
    public Json with(String key, Object value) {
        fields.put(key, plain(value));
        return this;
    }

    public boolean has(String key) {
        return fields.get(key) != null;
    }

    public String text(String key) throws UnreadableException {
        return cast(key, fields.get(key), String.class, "a string");
    }

    /** A string that will be kept, logged or quoted. */
    public String text(String key, int maxLength) throws UnreadableException {
        String text = text(key);
        if (text.length() > maxLength) {
            throw new UnreadableException(key + " may have at most " + maxLength + " characters");
        }
        return text;
    }

    public long number(String key) throws UnreadableException {
        Object value = fields.get(key);
        return value instanceof Long ? (Long) value : integer(key);
    }

    public int integer(String key) throws UnreadableException {
        return cast(key, fields.get(key), Integer.class, "a whole number");
    }

    public double decimal(String key) throws UnreadableException {
        return cast(key, fields.get(key), Number.class, "a number").doubleValue();
    }

    public boolean flag(String key) throws UnreadableException {
        return cast(key, fields.get(key), Boolean.class, "true or false");
    }

    public Json object(String key) throws UnreadableException {
        return asObject(key, fields.get(key));
    }

    public List<String> texts(String key) throws UnreadableException {
        return list(key, String.class, "a list of strings");
    }

    public List<Integer> integers(String key) throws UnreadableException {
        return list(key, Integer.class, "a list of whole numbers");
    }

    public List<Double> decimals(String key) throws UnreadableException {
        List<Double> decimals = new ArrayList<>();
        list(key, Number.class, "a list of numbers").forEach(number -> decimals.add(number.doubleValue()));
        return decimals;
    }

    public List<Json> objects(String key) throws UnreadableException {
        List<Json> objects = new ArrayList<>();
        for (Object item : list(key, Map.class, "a list of objects")) {
            objects.add(asObject(key, item));
        }
        return objects;
    }

    @Override
    public String toString() {
        return JSONValue.toJSONString(fields, JSONStyle.NO_COMPRESS);
    }

    private <T> List<T> list(String key, Class<T> type, String expected) throws UnreadableException {
        List<T> items = new ArrayList<>();
        for (Object item : cast(key, fields.get(key), List.class, expected)) {
            items.add(cast(key, item, type, expected));
        }
        return items;
    }

    @SuppressWarnings("unchecked") // JSON has no keys but strings
    private static Json asObject(String key, Object value) throws UnreadableException {
        return new Json(cast(key, value, Map.class, "an object"));
    }

    private static <T> T cast(String key, Object value, Class<T> type, String expected)
            throws UnreadableException {
        if (!type.isInstance(value)) {
            throw new UnreadableException(key + " must be " + expected);
        }
        return type.cast(value);
    }

    private static Object plain(Object value) {
        if (value instanceof Json) {
            return ((Json) value).fields;
        }
        if (value instanceof Iterable) {
            List<Object> items = new ArrayList<>();
            ((Iterable<?>) value).forEach(item -> items.add(plain(item)));
            return items;
        }
        return value;
    }
}
